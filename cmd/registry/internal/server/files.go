package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/registry"
)

// fileQuery is the part of a file's query that is not an option of its command.
type fileQuery struct {
	Name string `query:"file_name" doc:"What messages and the audit trail call the file."`
	Occasion
}

type layoutList struct {
	Layouts []registry.Layout `json:"layouts" nullable:"false"`
}

func (s *Server) fileRoutes() {
	const tag = "decisions"
	about := fmt.Sprintf("The body is the file as it is saved, in any format that the command line reads, and perhaps gzipped. "+
		"It is stored whole or not at all, and is safe to send again. By default it may hold %d MiB, packed or unpacked.",
		DefaultLimits().FileBytes>>20)
	handleFile(s, route{id: "report-outcomes-file", tag: tag, pattern: "POST " + inPortfolio + "/outcomes/file", role: registry.Decider,
		summary: "Report a file of outcomes, or a servicer's file", about: about}, (*registry.Portfolio).ReportOutcomesFile)
	handleFile(s, route{id: "import-history", tag: tag, pattern: "POST " + inPortfolio + "/imports", role: registry.Modeller,
		summary: "Import a file of past applications", about: about}, (*registry.Portfolio).Import)
	handle(s, route{id: "list-layouts", tag: tag, pattern: "GET " + inPortfolio + "/layouts", summary: "List the saved ways to read a file"},
		func(c *call, _ *none) (layoutList, error) {
			layouts, err := c.portfolio.Layouts(c.ctx)
			return layoutList{layouts}, err
		})
}

// handleFile adds a route whose body is a file, and whose query has the options that Options and [registry.File] declare.
func handleFile[Options, Answer any](s *Server, r route,
	record func(*registry.Portfolio, context.Context, registry.By, registry.File, Options) (Answer, error),
) {
	r.slow = true
	r.freeQuery = true
	r.takes = []string{"application/octet-stream"}
	op := handle(s, r, func(c *call, q *fileQuery) (nothing Answer, err error) {
		var options Options
		file := registry.File{Name: cmp.Or(q.Name, "the request"), MaxBytes: int64(s.options.Limits.FileBytes)}
		if err := checkFileName(q.Name); err != nil {
			return nothing, err
		}
		if err := setOptions(option.Of(&options, &file), c.request.URL.RawQuery); err != nil {
			return nothing, err
		}
		if file.Reader, err = c.fileBody(); err != nil {
			return nothing, err
		}
		return record(c.portfolio, c.ctx, c.by(q.Occasion), file, options)
	})
	for _, o := range option.Of(new(Options), new(registry.File)) {
		op.Parameters = append(op.Parameters, parameterOf(o))
	}
}

func checkFileName(name string) error {
	const longest = 255
	if len(name) > longest || strings.ContainsFunc(name, unicode.IsControl) {
		return fault.Invalid("`file_name` is over %d bytes long or holds a control character; give a plain name", longest)
	}
	return nil
}

func parameterName(flag string) string { return strings.ReplaceAll(flag, "-", "_") }

var flagInHelp = regexp.MustCompile(`--[a-z-]+`)

func parameterOf(o option.Option) *huma.Param {
	help := flagInHelp.ReplaceAllStringFunc(o.Help, func(flag string) string { return "`" + parameterName(flag[len("--"):]) + "`" })
	p := &huma.Param{Name: parameterName(o.Name), In: "query", Description: strings.ToUpper(help[:1]) + help[1:] + ".",
		Schema: &huma.Schema{Type: huma.TypeString}}
	switch {
	case o.Switch() != nil:
		p.Schema.Type = huma.TypeBoolean
	case o.IsList():
		p.Schema = &huma.Schema{Type: huma.TypeArray, Items: p.Schema}
	}
	return p
}

// setOptions reads a query. It refuses what it does not understand, since a lost option would misread the file.
func setOptions(options []option.Option, rawQuery string) error {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return problem(http.StatusBadRequest, "the query cannot be read; percent-encode each value, as %%3B for a semicolon")
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		values := query[name]
		at := slices.IndexFunc(options, func(o option.Option) bool { return parameterName(o.Name) == parameterName(name) })
		switch {
		case slices.Contains([]string{"file_name", "reason", "at"}, name):
			continue
		case at < 0:
			return fault.Invalid("the parameter %.80q is unknown; /openapi.json lists those of each route, "+
				"and an & within a value is written %%26", name)
		case len(values) > 1 && !options[at].IsList():
			return fault.Invalid("the parameter `%s` is given %d times; keep one", name, len(values))
		}
		for _, value := range values {
			if value == "" && options[at].Switch() != nil {
				value = "true"
			}
			if err := options[at].Set(value); err != nil {
				return fault.Invalid("the parameter `%s`: %w", name, err)
			}
		}
	}
	return nil
}

// fileBody returns the body as a stream. It refuses one that is declared too large without reading any of it.
func (c *call) fileBody() (io.Reader, error) {
	body := &streamedBody{call: c, limits: c.server.options.Limits}
	mediaType, _, _ := mime.ParseMediaType(c.request.Header.Get("Content-Type")) // the content tells the format
	switch encoding := c.request.Header.Get("Content-Encoding"); {
	case c.request.ContentLength > int64(body.limits.FileBytes):
		return nil, body.errTooLarge()
	case strings.HasPrefix(mediaType, "multipart/"):
		return nil, problem(http.StatusUnsupportedMediaType, "the body is a form; send the file itself, as binary data")
	case !slices.Contains([]string{"", "identity", "gzip"}, encoding):
		return nil, problem(http.StatusUnsupportedMediaType, "the body has the encoding %.40q; send it as it is, or gzipped", encoding)
	}
	body.source = http.MaxBytesReader(c.ResponseWriter, c.request.Body, int64(body.limits.FileBytes))
	return body, nil
}

// streamedBody reads a body that may take minutes to arrive, so long as it never stalls for [Limits].Time.
type streamedBody struct {
	call   *call
	limits Limits
	source io.Reader
}

func (b *streamedBody) Read(p []byte) (int, error) {
	if err := b.call.ctx.Err(); err != nil {
		return 0, err
	}
	connection := http.NewResponseController(b.call)
	_ = connection.SetReadDeadline(time.Now().Add(b.limits.Time)) // it fails only where there is no connection, as in a test
	n, err := b.source.Read(p)
	_, isOver := errors.AsType[*http.MaxBytesError](err)
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF):
		// The server goes on reading to see whether the client has left, and a deadline would cancel the work.
		_ = connection.SetReadDeadline(time.Time{})
		return n, io.EOF
	case isOver:
		return n, b.errTooLarge()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return n, problem(http.StatusRequestTimeout, "no more of the file arrived for %s; send it again", b.limits.Time)
	}
	return n, problem(http.StatusBadRequest, "the file was cut short, and nothing was stored; send it again")
}

func (b *streamedBody) errTooLarge() error {
	return problem(http.StatusRequestEntityTooLarge, "the file is over the limit of %d bytes; send it in parts, "+
		"with `partial` on each part of a servicer's file but the last", b.limits.FileBytes)
}
