// Package layout holds the code to the map in docs/reference/development.md.
package layout

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

const module = "github.com/scorebook/scorebook/"

// documentedLayers returns each package's layer in docs/reference/development.md, counted from the top.
func documentedLayers(t *testing.T) map[string]int {
	page, err := os.ReadFile("../../../docs/reference/development.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "| layer | package | job |\n| --- | --- | --- |\n")
	table, _, _ = strings.Cut(table, "\n\n")
	layers, layer, quoted := map[string]int{}, 0, regexp.MustCompile("`([^`]+)`")
	for row := range strings.Lines(table) {
		cells := strings.Split(row, "|")
		if strings.TrimSpace(cells[1]) != "" {
			layer++
		}
		for _, name := range quoted.FindAllStringSubmatch(cells[2], -1) {
			layers[name[1]] = layer
		}
	}
	return layers
}

func TestEveryPackageIsOnTheMapAndImportsOnlyDownwards(t *testing.T) {
	listing, err := exec.CommandContext(t.Context(), "go", "list", "-f", `{{if .GoFiles}}{{.ImportPath}} {{join .Imports " "}}{{end}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	layers, packages := documentedLayers(t), 0
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		name := strings.TrimPrefix(paths[0], module)
		packages++
		if layers[name] == 0 {
			t.Errorf("%s is not on the map", name)
		}
		for _, path := range paths[1:] {
			imported, isOurs := strings.CutPrefix(path, module)
			if isOurs && (layers[imported] < layers[name] || name == "scorecard") {
				t.Errorf("%s may not import %s", name, imported)
			}
			knowsSQL := path == "database/sql" || path == "github.com/jmoiron/sqlx"
			if knowsSQL && layers[name] != layers["internal/record"] && layers[name] != layers["internal/store"] && !strings.HasPrefix(name, "internal/dev/") {
				t.Errorf("%s imports %s, and SQL belongs in internal/record or internal/store", name, path)
			}
		}
	}
	if packages != len(layers) {
		t.Errorf("the map has %d packages, and the module %d", len(layers), packages)
	}
}
