package pages

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/internal/workbook"
	"github.com/scorebook/scorebook/registry"
)

var (
	//go:embed templates
	templateFiles embed.FS
	//go:embed static/style.css
	styleSheet string
	//go:embed static/icon.svg
	icon string

	// templates is never executed itself: each page binds its own links to a clone.
	// It is parsed on first use, so that commands without pages start sooner.
	templates = sync.OnceValue(func() *template.Template {
		return template.Must(template.New("").Funcs(formats).Funcs(links{}.funcs()).ParseFS(templateFiles, "templates/*.html"))
	})
)

// A page is the answer to a request. Usually it is a template with its data, and the
// fields that the layout shows around it. If redirect or download is set, that is sent instead.
type page struct {
	template string
	status   int
	redirect string
	download *Report

	Title string
	// Section is the tab under which the page belongs.
	Section string
	// Body is what the template is executed on.
	Body any

	Viewer, Portfolio string
	Portfolios        []string
	Content           template.HTML
	// signer is nil unless the viewer may sign off.
	signer *signer
}

// render executes the page's template, and then a layout round the result.
func (p *page) render(layout string, l links) ([]byte, error) {
	bound, err := templates().Clone()
	if err != nil {
		return nil, err
	}
	bound.Funcs(l.funcs())
	var content, whole bytes.Buffer
	if err := bound.ExecuteTemplate(&content, p.template, p); err != nil {
		return nil, err
	}
	p.Content = template.HTML(content.String())
	err = bound.ExecuteTemplate(&whole, layout, p)
	return showDirectionMarks(whole.Bytes()), err
}

// showDirectionMarks writes each of Unicode's invisible controls of text direction as a
// visible escape, such as \u202e, as the command line does. Left in users' text, one
// would reorder the words and figures after it. The templates themselves hold none.
func showDirectionMarks(html []byte) []byte {
	return directionMark.ReplaceAllFunc(html, func(mark []byte) []byte {
		r, _ := utf8.DecodeRune(mark)
		return fmt.Appendf(nil, `\u%04x`, r)
	})
}

var directionMark = regexp.MustCompile(`[\x{61c}\x{200e}\x{200f}\x{202a}-\x{202e}\x{2066}-\x{2069}]`)

func (s *Site) send(w http.ResponseWriter, r *http.Request, p *page) {
	if p.redirect != "" {
		http.Redirect(w, r, p.redirect, http.StatusSeeOther)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if p.download != nil {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": p.download.FileName}))
		if p.download.workbook != nil {
			w.Header().Set("Content-Type", workbook.MediaType)
			_, _ = w.Write(p.download.workbook)
			return
		}
		_, _ = w.Write(p.download.HTML)
		return
	}
	html, err := p.render("layout", links{portfolio: p.Portfolio, signer: p.signer})
	if err != nil {
		s.logger.Error("a page could not be drawn", "route", r.Pattern, "error", err)
		http.Error(w, "The page could not be drawn. The server's log says why.", http.StatusInternalServerError)
		return
	}
	w.WriteHeader(cmp.Or(p.status, http.StatusOK))
	_, _ = w.Write(html)
}

// links writes references to a portfolio's other pages. In a report they are plain text.
type links struct {
	portfolio string
	report    bool
	// signer is nil where no form that changes anything is shown.
	signer *signer
}

func (l links) funcs() template.FuncMap {
	return template.FuncMap{
		"inReport":    func() bool { return l.report },
		"signer":      func() *signer { return l.signer },
		"at":          l.address,
		"portfolioAt": func(name string) string { return links{portfolio: name}.address() },
		"modelLink":   func(name string) template.HTML { return l.link(l.address("models", modelOf(name)), name) },
		"rolloutLink": func(name string) template.HTML { return l.link(l.address("rollouts", name), name) },
		"runLink":     func(n int64) template.HTML { return l.link(l.address("runs", fmt.Sprint(n)), fmt.Sprint("run ", n)) },
		"eventLink": func(n int64) template.HTML {
			return l.link(fmt.Sprintf("%s?before=%d#event-%d", l.address("log"), n+1, n), fmt.Sprint(n))
		},
		"command":    l.command,
		"icon":       func() template.HTML { return template.HTML(icon) },
		"reportHead": reportHead,
	}
}

// modelOf returns the version in an arm's name, such as "pd@3#2".
func modelOf(arm string) string {
	model, _, _ := strings.Cut(arm, "#")
	return model
}

func (l links) address(parts ...string) string {
	address := "/p/" + url.PathEscape(l.portfolio)
	for _, part := range parts {
		address += "/" + url.PathEscape(part)
	}
	return address
}

func (l links) link(address, text string) template.HTML {
	if l.report {
		return template.HTML(template.HTMLEscapeString(text))
	}
	return template.HTML(`<a href="` + template.HTMLEscapeString(address) + `">` + template.HTMLEscapeString(text) + `</a>`)
}

// command returns a command line that acts on the portfolio.
func (l links) command(words ...string) string {
	line := "registry " + strings.Join(words, " ")
	if l.portfolio != "" && l.portfolio != registry.DefaultPortfolio {
		line += " --portfolio " + l.portfolio
	}
	return line
}

// draw returns a chart at each width that the style sheet chooses among, so that
// its text stays near its natural size. The chart package escapes all text.
func draw(c chart.Chart) template.HTML {
	return template.HTML(`<div class="chart"><div class="at-narrow">` + c.Inline(324) + `</div><div class="at-medium">` + c.Inline(520) + `</div></div>`)
}

// drawWide is draw for a chart that spans the page.
func drawWide(c chart.Chart) template.HTML {
	return template.HTML(`<div class="chart wide"><div class="at-narrow">` + c.Inline(324) + `</div><div class="at-medium">` + c.Inline(620) +
		`</div><div class="at-wide">` + c.Inline(1080) + `</div></div>`)
}
