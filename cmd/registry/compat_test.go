package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

var listRelease = flag.String("list-release", "", "write testdata/released/`N`.txt from the binary at $SCOREBOOK_RELEASE_BINARY")

// surface is all that a script can rely on, one name to a line: commands, flags,
// JSON fields, CSV columns, routes, and the columns of views and named queries.
type surface map[string]bool

func (s surface) add(format string, args ...any) { s[fmt.Sprintf(format, args...)] = true }

// TestEveryReleasedNameRemains compares this build with lists that each release's own binary gave.
func TestEveryReleasedNameRemains(t *testing.T) {
	t.Parallel()
	today := surface{}
	eachCommand(nil, newApp().Commands, func(path []string, c *cli.Command) {
		today.add("command %s", strings.Join(path, " "))
		for _, f := range c.Flags {
			_, isSwitch := f.(*cli.BoolFlag)
			for _, name := range f.Names() {
				today.addFlag(path, name, !isSwitch)
			}
		}
	})
	today.addOutputs(t)
	lists, _ := filepath.Glob("testdata/released/*.txt")
	if len(lists) == 0 {
		t.Fatal("there is no list of released names")
	}
	for _, list := range lists {
		for name := range strings.Lines(readFile(t, list)) {
			name = strings.TrimSpace(name)
			if !today[name] {
				t.Errorf("%s has this, and it is gone: %s", list, name)
			}
		}
	}
}

// TestListARelease is a tool, which writes the list of a new release.
func TestListARelease(t *testing.T) {
	if *listRelease == "" {
		t.Skip("-list-release is not given")
	}
	folder := t.TempDir()
	if err := os.Symlink(absolute(t, os.Getenv("SCOREBOOK_RELEASE_BINARY")), filepath.Join(folder, "registry")); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH"))
	released := surface{}
	released.addHelp(t, nil)
	released.addOutputs(t)
	list := strings.Join(slices.Sorted(maps.Keys(released)), "\n") + "\n"
	if err := os.WriteFile("testdata/released/"+*listRelease+".txt", []byte(list), 0o644); err != nil {
		t.Fatal(err)
	}
}

func (s surface) addFlag(path []string, name string, takesValue bool) {
	s.add("flag %s --%s%s", strings.Join(path, " "), name, map[bool]string{true: " VALUE"}[takesValue])
}

var (
	commandsInHelp = regexp.MustCompile(`(?s)\nCOMMANDS:\n(.*?)\n\n`)
	commandInList  = regexp.MustCompile(`(?m)^   ([a-z][a-z-]*) +\S`)
	flagInHelp     = regexp.MustCompile(`(?m)^   --([a-z-]+)( \S)?`)
)

// addHelp reads the commands and flags of a binary from its help.
func (s surface) addHelp(t *testing.T, path []string) {
	help := string(pipe(t, "", "registry", append(slices.Clone(path), "--help")...))
	list := help // the program's own help lists its commands by job
	if path != nil {
		list = commandsInHelp.FindString(help)
	}
	for _, match := range commandInList.FindAllStringSubmatch(list, -1) {
		s.addHelp(t, append(slices.Clone(path), match[1]))
	}
	if path == nil {
		return
	}
	s.add("command %s", strings.Join(path, " "))
	_, options, _ := strings.Cut(help, "\nOPTIONS:")
	for _, match := range flagInHelp.FindAllStringSubmatch(options, -1) {
		if match[1] != "help" {
			s.addFlag(path, match[1], match[2] != "")
		}
	}
	for hidden, value := range map[string]string{"seed": "1", "at": "2025-01-01"} {
		if exec.Command("registry", append(slices.Clone(path), "--"+hidden, value, "--help")...).Run() == nil {
			s.addFlag(path, hidden, true)
		}
	}
}

// addOutputs plays testdata/released/scenario, and notes the names in all that it prints.
func (s surface) addOutputs(t *testing.T) {
	db, files := testenv.SQLite(t), scenarioFiles(t)
	for line := range strings.Lines(readFile(t, "testdata/released/scenario")) {
		formats, command, _ := strings.Cut(strings.TrimSpace(line), " ")
		if formats == "" || formats == "#" {
			continue
		}
		command = strings.TrimSpace(command)
		for format := range strings.SplitSeq(formats, "+") {
			stdout, stderr, status := attempt(t, db, "", append(words(strings.ReplaceAll(command, "$FILES", files)), "--format", format)...)
			if status == exitUsage || stdout == "" {
				t.Fatalf("registry %s: exit %d\n%s", command, status, stderr)
			}
			s.addOutput(t, format, command, stdout)
		}
	}
	s.addViews(t, db)
	_, document := startServer(t, db).send("", "/openapi.json", "")
	s.addRoutes(t, document)
}

func (s surface) addOutput(t *testing.T, format, command, output string) {
	label := commandName(command)
	if format == "csv" {
		header, _, _ := strings.Cut(output, "\n")
		for column := range strings.SplitSeq(header, ",") {
			s.add("csv %s: %s", label, column)
		}
		return
	}
	var value any
	if err := json.Unmarshal([]byte(output), &value); err != nil {
		t.Fatalf("registry %s: %v", command, err)
	}
	s.addJSON("json "+label+": ", value)
}

// commandName is the part of a command line before its first flag or file.
func commandName(command string) string {
	name, _, _ := strings.Cut(command, " --")
	name, _, _ = strings.Cut(name, " $")
	return name
}

func (s surface) addJSON(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			s.add("%s.%s", path, key)
			s.addJSON(path+"."+key, member)
		}
	case []any:
		for _, element := range value {
			s.addJSON(path+"[]", element)
		}
	}
}

// scenarioFiles returns a folder with a history, new applications, and their outcomes.
func scenarioFiles(t *testing.T) string {
	var history, applications, outcomes strings.Builder
	for i, line := range slices.Collect(strings.Lines(readFile(t, root+"/examples/credit_data.csv")))[:2001] {
		cells := strings.Split(line, ",")
		id, status := cells[0], cells[1]
		if i%7 == 3 {
			cells[1] = "" // not financed
		}
		if i <= 1200 {
			history.WriteString(strings.Join(cells, ","))
		}
		if i == 0 || i > 1200 {
			applications.WriteString(line)
		}
		if i == 0 || i > 1201 { // the scenario declines 1201
			outcomes.WriteString(id + "," + strings.Replace(status, "Status", "outcome", 1) + "\n")
		}
	}
	folder := t.TempDir()
	for name, text := range map[string]string{"history": history.String(), "applications": applications.String(), "outcomes": outcomes.String()} {
		if err := os.WriteFile(filepath.Join(folder, name+".csv"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func (s surface) addViews(t *testing.T, db string) {
	columns := `SELECT v.name AS "view", c.name FROM sqlite_schema v, pragma_table_info(v.name) c WHERE v.type = 'view' AND v.name LIKE 'v\_%' ESCAPE '\'`
	rows, err := testenv.Connect(t, db).Query(columns)
	if err != nil {
		t.Fatal(err)
	}
	defer rows.Close()
	for rows.Next() {
		var view, column string
		if err := rows.Scan(&view, &column); err != nil {
			t.Fatal(err)
		}
		s.add("view %s.%s", view, column)
	}
}

// schema is the part of an OpenAPI schema that names things.
type schema struct {
	Ref        string `json:"$ref"`
	Properties map[string]schema
	Items      *schema
	AnyOf      []schema
	// AdditionalProperties is a map's schema, or a boolean.
	AdditionalProperties json.RawMessage
}

type content struct {
	Content map[string]struct{ Schema schema }
}

// addRoutes notes each route's parameters and fields by their paths, since the schemas' own names are no promise.
func (s surface) addRoutes(t *testing.T, text string) {
	var document struct {
		Components struct{ Schemas map[string]schema }
		Paths      map[string]map[string]struct {
			Parameters  []struct{ Name string }
			RequestBody content
			Responses   map[string]content
		}
	}
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		t.Fatal(err)
	}
	for path, methods := range document.Paths {
		for method, operation := range methods {
			route := "route " + strings.ToUpper(method) + " " + strings.Replace(path, "/v1/portfolios/{portfolio}/", "", 1)
			for _, parameter := range operation.Parameters {
				s.add("%s ?%s", route, parameter.Name)
			}
			bodies := map[string]content{"takes": operation.RequestBody, "200": operation.Responses["200"], "201": operation.Responses["201"]}
			for side, body := range bodies {
				for mediaType, media := range body.Content {
					s.add("%s %s %s", route, side, mediaType)
					s.addSchema(route+" "+side+" ", media.Schema, document.Components.Schemas)
				}
			}
		}
	}
}

func (s surface) addSchema(path string, node schema, named map[string]schema) {
	if name, isRef := strings.CutPrefix(node.Ref, "#/components/schemas/"); isRef {
		node, named = named[name], maps.Clone(named)
		delete(named, name) // a schema that holds itself is followed once
	}
	for key, property := range node.Properties {
		s.add("%s.%s", path, key)
		s.addSchema(path+"."+key, property, named)
	}
	for _, choice := range node.AnyOf {
		s.addSchema(path, choice, named)
	}
	if node.Items != nil {
		s.addSchema(path+"[]", *node.Items, named)
	}
	var values schema
	if json.Unmarshal(node.AdditionalProperties, &values) == nil {
		s.addSchema(path+".*", values, named)
	}
}
