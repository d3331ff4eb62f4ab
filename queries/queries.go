// Package queries holds the named audit queries, one .sql file each.
//
// A file starts with comments: a line that says what it answers, then a line
// for each parameter, as "-- :name  what it is", with "?" after the name of an
// optional one. Parameters are text, bound and never spliced; an optional one
// that is left out is empty. Every query may also use :portfolio and :today.
//
// An embedding program needs only [All], whose names it gives to the registry's Query.
package queries

import (
	"embed"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
)

//go:embed *.sql
var files embed.FS

// Query is a named, parameterised SELECT that runs on both engines.
type Query struct {
	Name        string      `json:"name"`
	Description string      `json:"description"`
	Parameters  []Parameter `json:"parameters"`
	SQL         string      `json:"sql"`
}

// Parameter is a value that a query's caller gives.
type Parameter struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Required    bool   `json:"required"`
}

var (
	declaration = regexp.MustCompile(`(?m)^-- :(\w+)(\??) +(.+)$`)
	comment     = regexp.MustCompile(`--.*`)
	reference   = regexp.MustCompile(`:[a-z_]+`)
)

// All returns the queries in order of name.
func All() []Query {
	names, _ := fs.Glob(files, "*.sql") // the pattern is well formed
	all := make([]Query, len(names))
	for i, name := range names {
		text, _ := files.ReadFile(name) // embedded, and just listed
		all[i] = parse(strings.TrimSuffix(name, ".sql"), string(text))
	}
	return all
}

func parse(name, text string) Query {
	first, _, _ := strings.Cut(text, "\n")
	q := Query{Name: name, Description: strings.TrimPrefix(first, "-- "), Parameters: []Parameter{}, SQL: text}
	for _, match := range declaration.FindAllStringSubmatch(text, -1) {
		q.Parameters = append(q.Parameters, Parameter{Name: match[1], Required: match[2] == "", Description: match[3]})
	}
	return q
}

// Named returns the query of that name.
func Named(name string) (Query, error) {
	var names []string
	for _, q := range All() {
		if q.Name == name {
			return q, nil
		}
		names = append(names, q.Name)
	}
	return Query{}, fault.NotFound("there is no query %q; choose one of %s", name, strings.Join(names, ", "))
}

// Bind returns the query with ? for each parameter, and the values in order. It
// refuses a parameter that the query lacks, and the lack of a required one.
func (q Query) Bind(portfolio, today string, given map[string]string) (sql string, args []string, err error) {
	values := map[string]string{"portfolio": portfolio, "today": today}
	for name, value := range given {
		if !slices.ContainsFunc(q.Parameters, func(p Parameter) bool { return p.Name == name }) {
			return "", nil, fault.Invalid("query %s has no parameter %q; `registry query` lists each query's parameters", q.Name, name)
		}
		values[name] = value
	}
	for _, p := range q.Parameters {
		if p.Required && values[p.Name] == "" {
			return "", nil, fault.Invalid("query %s needs %s=VALUE: %s", q.Name, p.Name, p.Description)
		}
	}
	sql = reference.ReplaceAllStringFunc(comment.ReplaceAllString(q.SQL, ""), func(name string) string {
		args = append(args, values[name[1:]])
		return "CAST(? AS TEXT)"
	})
	return sql, args, nil
}
