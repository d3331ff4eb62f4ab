package main

import (
	"fmt"
	"go/constant"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/txtar"
)

// describe returns all that another module can reach, as Go declarations without
// bodies, in one file for each package.
//
// That includes internal types, where an alias, a field or a signature exposes
// them. apidiff alone would compare only their names. An internal package is filed
// under its name alone, so moving it changes nothing.
func (m *module) describe() *txtar.Archive {
	d := &describer{module: m, seen: map[types.Object]bool{}, files: map[string]*describedFile{}}
	for _, pkg := range m.public {
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				d.declare(object)
			}
		}
	}
	archive := &txtar.Archive{Comment: []byte("Written by apicheck -describe. A released description is never edited.\n")}
	for _, importPath := range slices.Sorted(maps.Keys(d.files)) {
		archive.Files = append(archive.Files, txtar.File{Name: importPath, Data: d.files[importPath].source()})
	}
	return archive
}

type describer struct {
	*module
	seen  map[types.Object]bool
	files map[string]*describedFile
}

type describedFile struct {
	packageName string
	imports     map[string]bool
	// declarations holds the text of each name, with its methods.
	declarations map[string]string
}

func (f *describedFile) source() []byte {
	source := fmt.Appendf(nil, "package %s\n\n", f.packageName)
	for _, importPath := range slices.Sorted(maps.Keys(f.imports)) {
		source = fmt.Appendf(source, "import %q\n", importPath)
	}
	for _, name := range slices.Sorted(maps.Keys(f.declarations)) {
		source = fmt.Appendf(source, "%s\n", f.declarations[name])
	}
	return source
}

func (d *describer) pathOf(pkg *types.Package) string {
	if d.owns(pkg) && isInternal(pkg.Path()) {
		return d.path + "/internal/" + pkg.Name()
	}
	return pkg.Path()
}

func (d *describer) fileOf(pkg *types.Package) *describedFile {
	importPath := d.pathOf(pkg)
	if d.files[importPath] == nil {
		d.files[importPath] = &describedFile{pkg.Name(), map[string]bool{}, map[string]string{}}
	}
	return d.files[importPath]
}

// declare describes an object of the module, and every type that it leads to.
func (d *describer) declare(object types.Object) {
	pkg, name := object.Pkg(), object.Name()
	if d.seen[object] || !d.owns(pkg) {
		return
	}
	d.seen[object] = true
	var text string
	switch object := object.(type) {
	case *types.Const:
		text = d.constant(object)
	case *types.Var:
		text = "var " + name + " " + d.spell(object.Type(), pkg)
	case *types.Func:
		text = "func " + name + d.signature(object)
	case *types.TypeName:
		text = d.typeDeclaration(object)
	}
	d.fileOf(pkg).declarations[name] = text
}

func (d *describer) constant(c *types.Const) string {
	value := c.Val().ExactString()
	if c.Val().Kind() == constant.Float {
		value = "1.0 * " + value // an exact value is a fraction, which must not divide as integers
	}
	if basic, is := c.Type().(*types.Basic); is && basic.Info()&types.IsUntyped != 0 {
		return "const " + c.Name() + " = " + value
	}
	return "const " + c.Name() + " " + d.spell(c.Type(), c.Pkg()) + " = " + value
}

func (d *describer) signature(f *types.Func) string {
	return compilersName.ReplaceAllString(strings.TrimPrefix(d.spell(f.Type(), f.Pkg()), "func"), "")
}

// compilersName matches a name that the compiler gave to an unnamed result.
var compilersName = regexp.MustCompile(`#\w+ `)

func (d *describer) typeDeclaration(t *types.TypeName) string {
	pkg, name := t.Pkg(), t.Name()
	if t.IsAlias() {
		return "type " + name + " = " + d.spell(types.Unalias(t.Type()), pkg)
	}
	named := t.Type().(*types.Named)
	text := "type " + name + d.typeParameters(named) + " "
	if fields, isStruct := named.Underlying().(*types.Struct); isStruct {
		text += d.structure(fields, pkg)
	} else {
		text += d.spell(named.Underlying(), pkg)
	}
	for method := range named.Methods() {
		if method.Exported() {
			text += "\nfunc (" + d.spell(method.Signature().Recv().Type(), pkg) + ") " + method.Name() + d.signature(method)
		}
	}
	return text
}

func (d *describer) typeParameters(named *types.Named) string {
	var parameters []string
	for p := range named.TypeParams().TypeParams() {
		parameters = append(parameters, p.Obj().Name()+" "+d.spell(p.Constraint(), named.Obj().Pkg()))
	}
	if parameters == nil {
		return ""
	}
	return "[" + strings.Join(parameters, ", ") + "]"
}

// structure leaves out private fields, but keeps their one visible effect: whether
// the struct can be compared with ==.
func (d *describer) structure(s *types.Struct, pkg *types.Package) string {
	text, canCompare := "struct {\n", true
	for i := range s.NumFields() {
		field := s.Field(i)
		switch {
		case field.Embedded():
			text += "\t" + d.spell(field.Type(), pkg)
		case field.Exported():
			text += "\t" + field.Name() + " " + d.spell(field.Type(), pkg)
		default:
			canCompare = canCompare && types.Comparable(field.Type())
			continue
		}
		if tag := s.Tag(i); tag != "" && strconv.CanBackquote(tag) {
			text += " `" + tag + "`"
		}
		text += "\n"
	}
	if !canCompare {
		text += "\t_ [0]func() // not comparable\n"
	}
	return text + "}"
}

// spell writes a type as the package from would, and declares the types that it names.
func (d *describer) spell(t types.Type, from *types.Package) string {
	d.declareParts(t)
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg == from {
			return ""
		}
		d.fileOf(from).imports[d.pathOf(pkg)] = true
		return pkg.Name()
	})
}

func (d *describer) declareParts(t types.Type) {
	switch t := t.(type) {
	case *types.Alias:
		d.declare(t.Obj())
	case *types.Named:
		d.declare(t.Obj())
		for argument := range t.TypeArgs().Types() {
			d.declareParts(argument)
		}
	case *types.Map:
		d.declareParts(t.Key())
		d.declareParts(t.Elem())
	case interface{ Elem() types.Type }: // a pointer, slice, array or channel
		d.declareParts(t.Elem())
	case *types.Signature:
		d.declareParts(t.Params())
		d.declareParts(t.Results())
	case *types.Tuple:
		for v := range t.Variables() {
			d.declareParts(v.Type())
		}
	case *types.Struct:
		for field := range t.Fields() {
			d.declareParts(field.Type())
		}
	case *types.Interface:
		for method := range t.Methods() {
			d.declareParts(method.Type())
		}
	}
}
