package fault

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	// A flag inside a whole command, such as `registry erase --scrub`, means the same to every reader.
	wholeCommand = regexp.MustCompile("`registry [^`]*`")
	flagInText   = regexp.MustCompile(`(^|[\s(])--[a-z]`)
	// makesError matches this package's functions, the standard ones, and the packages' own helpers.
	makesError = regexp.MustCompile(`^(Invalid|NotFound|Conflict|New|problem|refuse|fail.*|invalid.*|err[A-Z].*|(?i:.*errorf?))$`)
)

// flagsInErrors returns the literal flags that a file passes to a function that makes an error.
func flagsInErrors(file *ast.File) (found []*ast.BasicLit) {
	ast.Inspect(file, func(node ast.Node) bool {
		call, isCall := node.(*ast.CallExpr)
		if !isCall || !makesError.MatchString(nameOf(call.Fun)) {
			return true
		}
		ast.Inspect(call, func(node ast.Node) bool {
			if literal, is := node.(*ast.BasicLit); is && literal.Kind == token.STRING {
				text, _ := strconv.Unquote(literal.Value)
				if flagInText.MatchString(wholeCommand.ReplaceAllString(text, "")) {
					found = append(found, literal)
				}
			}
			return true
		})
		return false
	})
	return found
}

func nameOf(function ast.Expr) string {
	switch function := function.(type) {
	case *ast.Ident:
		return function.Name
	case *ast.SelectorExpr:
		return function.Sel.Name
	}
	return ""
}

func TestTheSearchFindsAFlagInAnError(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func f() {"+
		`fault.Invalid("give " + "--as-of"); t.errorf("%s", "--id"); warn("give --id");`+" errors.New(\"run `registry erase --scrub`\") }", 0)
	if err != nil {
		t.Fatal(err)
	}
	if found := flagsInErrors(file); len(found) != 2 {
		t.Errorf("found %d flags, want 2", len(found))
	}
}

// Only the command line may spell a field as a flag. An HTTP client or a Go program has none.
func TestNoErrorBelowTheCommandLineNamesAFlag(t *testing.T) {
	const root = "../.."
	positions := token.NewFileSet()
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && slices.Contains([]string{".git", "cmd", "dev"}, entry.Name()) {
			return filepath.SkipDir
		}
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, literal := range flagsInErrors(file) {
			t.Errorf("%s: use fault.Named for the flag in %s", positions.Position(literal.Pos()), literal.Value)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
