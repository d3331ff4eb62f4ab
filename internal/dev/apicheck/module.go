package main

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/txtar"
)

// module is a Go module as the compiler sees it.
type module struct {
	path string
	// public holds the packages that another module can import.
	public []*types.Package
	// compiled imports any package that the public ones depend on.
	compiled types.Importer
}

func loadModule(folder string) (*module, error) {
	paths, err := goList(folder, "-m")
	if err != nil {
		return nil, err
	}
	libraries, err := goList(folder, "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...")
	if err != nil {
		return nil, err
	}
	libraries = slices.DeleteFunc(libraries, isInternal)
	exports, err := goList(folder, append([]string{"-deps", "-export", "-f", "{{.ImportPath}} {{.Export}}"}, libraries...)...)
	if err != nil {
		return nil, err
	}
	exportFiles := map[string]string{}
	for _, line := range exports {
		importPath, file, _ := strings.Cut(line, " ")
		exportFiles[importPath] = file
	}
	m := &module{path: paths[0], compiled: importer.ForCompiler(token.NewFileSet(), "gc", func(importPath string) (io.ReadCloser, error) {
		return os.Open(exportFiles[importPath])
	})}
	for _, importPath := range libraries {
		pkg, err := m.compiled.Import(importPath)
		if err != nil {
			return nil, err
		}
		m.public = append(m.public, pkg)
	}
	return m, nil
}

// goList returns the lines that `go list` prints.
func goList(folder string, args ...string) ([]string, error) {
	cmd := exec.Command("go", append([]string{"list"}, args...)...)
	cmd.Dir, cmd.Stderr = folder, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go list: %w", err)
	}
	return strings.FieldsFunc(string(out), func(r rune) bool { return r == '\n' }), nil
}

func isInternal(importPath string) bool {
	return slices.Contains(strings.Split(importPath, "/"), "internal")
}

func (m *module) owns(pkg *types.Package) bool {
	return pkg != nil && strings.HasPrefix(pkg.Path()+"/", m.path+"/")
}

// compile type-checks a description.
func (m *module) compile(description *txtar.Archive) (*apidiff.Module, error) {
	described := &describedImporter{others: m.compiled, sources: map[string][]byte{}, done: map[string]*types.Package{}}
	for _, file := range description.Files {
		described.sources[file.Name] = file.Data
	}
	result := &apidiff.Module{Path: m.path}
	for _, file := range description.Files {
		pkg, err := described.Import(file.Name)
		if err != nil {
			return nil, err
		}
		result.Packages = append(result.Packages, pkg)
	}
	return result, nil
}

// describedImporter takes the module's packages from a description, and all others from the compiler.
type describedImporter struct {
	others  types.Importer
	sources map[string][]byte
	done    map[string]*types.Package
}

func (d *describedImporter) Import(importPath string) (*types.Package, error) {
	source, isDescribed := d.sources[importPath]
	if !isDescribed {
		return d.others.Import(importPath)
	}
	if pkg := d.done[importPath]; pkg != nil {
		return pkg, nil
	}
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, importPath, source, 0)
	if err != nil {
		return nil, err
	}
	config := types.Config{Importer: d, IgnoreFuncBodies: true}
	d.done[importPath], err = config.Check(importPath, positions, []*ast.File{file}, nil)
	return d.done[importPath], err
}
