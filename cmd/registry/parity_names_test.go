package main

import (
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/server"
	"github.com/scorebook/scorebook/registry"
)

// A frontEnd has the options of each of its operations, by the operation's name. Options are spelt as flags, without the dashes.
type frontEnd map[string][]string

// everywhere are the options that say where, who and how to print. Each front end has its own way for those.
var everywhere = []string{"db", "portfolio", "actor", "format", "help", "reason", "at", "limit", "cursor"}

func (f frontEnd) add(operation string, options ...string) {
	options = slices.DeleteFunc(options, func(name string) bool { return slices.Contains(everywhere, name) })
	f[operation] = append(f[operation], options...)
}

// commandLine lists the commands that do something.
func commandLine() frontEnd {
	commands := frontEnd{}
	eachCommand(nil, newApp().Commands, func(path []string, c *cli.Command) {
		if len(c.Subcommands) > 0 {
			return
		}
		var flags []string
		for _, flag := range c.VisibleFlags() {
			flags = append(flags, flag.Names()[0])
		}
		commands.add(strings.Join(path, " "), flags...)
	})
	return commands
}

// groupsOfOptions are the fields that only hold other options, which the command line gives one by one.
var groupsOfOptions = []string{"policy", "options", "period", "scaling", "file", "scope", "plan"}

// httpAPI lists the routes by their operation ids, from the OpenAPI document.
func httpAPI(t *testing.T) frontEnd {
	answer := httptest.NewRecorder()
	api := server.New(nil, server.Options{Logger: slog.New(slog.DiscardHandler)})
	api.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/openapi.json", nil))
	var document struct {
		Components struct{ Schemas map[string]schema }
		Paths      map[string]map[string]struct {
			OperationID string
			Parameters  []struct{ Name, In string }
			RequestBody content
		}
	}
	if err := json.Unmarshal(answer.Body.Bytes(), &document); err != nil {
		t.Fatal(err)
	}
	routes := frontEnd{}
	for _, methods := range document.Paths {
		for _, route := range methods {
			options := fieldsOfSchema(route.RequestBody.Content["application/json"].Schema, document.Components.Schemas)
			for _, parameter := range route.Parameters {
				if parameter.In == "query" {
					options = append(options, asFlag(parameter.Name))
				}
			}
			routes.add(route.OperationID, options...)
		}
	}
	return routes
}

func fieldsOfSchema(node schema, named map[string]schema) (fields []string) {
	for name, property := range named[strings.TrimPrefix(node.Ref, "#/components/schemas/")].Properties {
		if slices.Contains(groupsOfOptions, name) && property.Ref != "" {
			fields = append(fields, fieldsOfSchema(property, named)...)
		} else {
			fields = append(fields, asFlag(name))
		}
	}
	return fields
}

// goAPI lists the methods that are not deprecated, as "Rollout.Promote". Reflection gives the fields
// of their arguments, and the source gives the names of their other arguments.
func goAPI(t *testing.T) frontEnd {
	receivers := map[string]reflect.Type{
		"Registry": reflect.TypeFor[*registry.Registry](), "Portfolio": reflect.TypeFor[*registry.Portfolio](), "Rollout": reflect.TypeFor[*registry.Rollout](),
	}
	methods := frontEnd{}
	for _, declared := range exportedMethods(t) {
		receiver := receiverOf(declared)
		if receivers[receiver] == nil || strings.Contains(declared.Doc.Text(), "Deprecated:") {
			continue
		}
		method, _ := receivers[receiver].MethodByName(declared.Name.Name)
		var options []string
		position := 0
		for _, parameters := range declared.Type.Params.List {
			for _, parameter := range parameters.Names {
				position++
				options = append(options, optionsOfArgument(parameter.Name, method.Type.In(position))...)
			}
		}
		methods.add(receiver+"."+method.Name, options...)
	}
	return methods
}

func exportedMethods(t *testing.T) (methods []*ast.FuncDecl) {
	paths, _ := filepath.Glob(root + "/registry/*.go")
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for _, declaration := range file.Decls {
			if method, isFunc := declaration.(*ast.FuncDecl); isFunc && method.Recv != nil && method.Name.IsExported() {
				methods = append(methods, method)
			}
		}
	}
	return methods
}

func receiverOf(method *ast.FuncDecl) string {
	pointer, isPointer := method.Recv.List[0].Type.(*ast.StarExpr)
	if !isPointer {
		return ""
	}
	name, _ := pointer.X.(*ast.Ident)
	return name.String()
}

// optionsOfArgument returns a struct's fields, or else the argument's own name. A function that edits a struct stands for that struct.
func optionsOfArgument(name string, of reflect.Type) []string {
	if name == "edit" {
		of = of.In(0).Elem()
	}
	switch {
	case name == "ctx" || name == "by" || of.Kind() == reflect.Func || of.Kind() == reflect.Interface:
		return nil
	case of.Kind() != reflect.Struct || of.PkgPath() == "time":
		return []string{asFlag(name)}
	}
	return fieldsOfStruct(of)
}

func fieldsOfStruct(of reflect.Type) (fields []string) {
	for field := range of.Fields() {
		name := asFlag(field.Name)
		switch kind := field.Type.Kind(); {
		case !field.IsExported() || kind == reflect.Func || kind == reflect.Interface:
		case kind == reflect.Struct && (field.Anonymous || slices.Contains(groupsOfOptions, name)):
			fields = append(fields, fieldsOfStruct(field.Type)...)
		default:
			fields = append(fields, name)
		}
	}
	return fields
}

var startOfWord = regexp.MustCompile(`([a-z])([A-Z])|([A-Z])([A-Z][a-z]{2})`)

// asFlag spells a name of Go or of JSON as a flag, without the dashes.
func asFlag(name string) string {
	name = startOfWord.ReplaceAllString(startOfWord.ReplaceAllString(name, "$1$3-$2$4"), "$1$3-$2$4")
	return strings.ToLower(strings.ReplaceAll(name, "_", "-"))
}
