package pages

import (
	"bytes"
	"cmp"
	"embed"
	"html/template"
	"net/http"
)

var (
	//go:embed templates
	templateFiles embed.FS
	//go:embed static/style.css
	styleSheet string
	//go:embed static/icon.svg
	icon string

	templates = template.Must(template.ParseFS(templateFiles, "templates/*.html"))
)

// A page is a template with its data, and what the layout puts round it.
type page struct {
	template string
	status   int

	Title, Viewer string
	Body          any
	Content       template.HTML
}

func (s *Site) send(w http.ResponseWriter, r *http.Request, p *page) {
	var content, whole bytes.Buffer
	err := templates.ExecuteTemplate(&content, p.template, p)
	p.Content = template.HTML(content.String())
	if err = cmp.Or(err, templates.ExecuteTemplate(&whole, "layout", p)); err != nil {
		s.logger.Error("a page could not be drawn", "route", r.Pattern, "error", err)
		http.Error(w, "The page could not be drawn. The server's log says why.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(cmp.Or(p.status, http.StatusOK))
	_, _ = whole.WriteTo(w)
}
