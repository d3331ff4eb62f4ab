// Package migrations holds the registry's schema as embedded, numbered SQL.
//
// Format N is made by running every file named NNNN_*.sql in name order, in one
// transaction. A file ending in .sqlite.sql or .postgres.sql runs on that engine
// only. The others are written in SQLite's dialect, which [Scripts] translates.
// A released file is never edited.
//
// An embedding program needs none of this, since opening a registry upgrades it.
package migrations

import (
	"embed"
	"fmt"
	"io/fs"
	"regexp"
	"strings"
)

//go:embed *.sql
var files embed.FS

var postgresTypes = strings.NewReplacer(
	" INTEGER", " BIGINT",
	" REAL", " DOUBLE PRECISION",
	" BLOB", " BYTEA",
	" STRICT, WITHOUT ROWID;", ";",
	" STRICT;", ";",
	" group_concat(", " string_agg(",
)

var dropView = regexp.MustCompile(`(?m)^DROP VIEW (\w+);\n`)

// replaceViewsInPlace is for PostgreSQL, where dropping a view would lose its grants, and
// fail if a user's own view reads it. A view that is replaced can only gain columns at its end.
func replaceViewsInPlace(script string) string {
	for _, drop := range dropView.FindAllStringSubmatch(script, -1) {
		create := "CREATE VIEW " + drop[1] + " "
		if strings.Contains(script, create) {
			script = strings.NewReplacer(drop[0], "", create, "CREATE OR REPLACE VIEW "+drop[1]+" ").Replace(script)
		}
	}
	return script
}

// Latest returns the newest format that this build knows.
func Latest() int {
	format := 0
	for len(names(format+1)) > 0 {
		format++
	}
	return format
}

// Scripts returns the SQL that takes a database from the format before to the
// given one. The engine is "sqlite" or "postgres".
func Scripts(format int, engine string) ([]string, error) {
	var scripts []string
	for _, name := range names(format) {
		_, only, specific := strings.Cut(strings.TrimSuffix(name, ".sql"), ".")
		if specific && only != engine {
			continue
		}
		text, err := files.ReadFile(name)
		if err != nil {
			return nil, err
		}
		script := string(text)
		if !specific && engine == "postgres" {
			script = postgresTypes.Replace(replaceViewsInPlace(script))
		}
		scripts = append(scripts, script)
	}
	return scripts, nil
}

func names(format int) []string {
	matches, _ := fs.Glob(files, fmt.Sprintf("%04d_*.sql", format)) // the pattern is well formed
	return matches
}
