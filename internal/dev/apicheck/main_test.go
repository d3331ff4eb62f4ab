package main

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

const smallModule = `
-- go.mod --
module example.test/m
go 1.24
-- lib/lib.go --
package lib
import "example.test/m/internal/health"
type Health = health.Report
type Options struct { Limit int; secret string }
const Share = 0.25
func Open(name string) *Options { return nil }
-- internal/health/health.go --
package health
type Report struct { Bands []Band }
type Band struct { Rate float64 }
func (Band) High() bool { return false }
func Unreachable() {}
`

func loadText(t *testing.T, text string) *module {
	t.Helper()
	files, err := txtar.FS(txtar.Parse([]byte(text)))
	if err != nil {
		t.Fatal(err)
	}
	folder := t.TempDir()
	if err := os.CopyFS(folder, files); err != nil {
		t.Fatal(err)
	}
	m, err := loadModule(folder)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestOnlyChangesThatBreakAProgramAreReported(t *testing.T) {
	release := loadText(t, smallModule).describe()
	for _, change := range []struct{ from, to, want string }{
		{"Limit int", "Limit, More int", ""},
		{"func Unreachable() {}", "", ""},
		{"internal/health", "lib/internal/health", ""},
		{"name string", "name string, limit int", "Open: changed"},
		{"0.25", "0.5", "Share: value changed"},
		{"secret string", "secret []byte", "Options: old is comparable, new is not"},
		{"Rate float64", "Share float64", "Band.Rate: removed"},
		{"High()", "high()", "Band.High: removed"},
	} {
		breaks, err := loadText(t, strings.ReplaceAll(smallModule, change.from, change.to)).breaksSince(release)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(breaks, "\n"); (got == "") != (change.want == "") || !strings.Contains(got, change.want) {
			t.Errorf("from %q to %q: got %q, want %q", change.from, change.to, got, change.want)
		}
	}
}
