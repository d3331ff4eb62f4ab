package server

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/fault"
)

// constantsOf reads from the source the constants of a string type of this module.
func constantsOf(t *testing.T, of reflect.Type) (values []string) {
	_, folder, isOurs := strings.Cut(of.PkgPath(), "/scorebook/")
	if !isOurs {
		return nil
	}
	for _, path := range must(filepath.Glob("../../../../" + folder + "/*.go"))(t) {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		ast.Inspect(must(parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution))(t), func(node ast.Node) bool {
			if spec, is := node.(*ast.ValueSpec); is && len(spec.Values) == 1 {
				typeName, _ := spec.Type.(*ast.Ident)
				if literal, is := spec.Values[0].(*ast.BasicLit); is && typeName != nil && typeName.Name == of.Name() {
					values = append(values, must(strconv.Unquote(literal.Value))(t))
				}
			}
			return true
		})
	}
	return values
}

func TestEveryFixedSetOfValuesIsAnEnum(t *testing.T) {
	t.Parallel()
	schemas, seen := New(nil, Options{}).api.OpenAPI().Components.Schemas, map[reflect.Type]bool{}
	for name := range schemas.Map() {
		for _, field := range jsonFields(schemas.TypeFromRef(schemaPrefix + name)) {
			of := field.Type
			if of.Kind() == reflect.Slice {
				of = of.Elem()
			}
			if of.Kind() != reflect.String || !field.IsExported() || seen[of] {
				continue
			}
			seen[of] = true
			if of == reflect.TypeFor[fault.Code]() {
				continue // a later release may add codes, and a generated client must not refuse them
			}
			for _, value := range constantsOf(t, of) {
				if value != "" && !slices.ContainsFunc(enums, func(e enum) bool { return e.of == of && slices.Contains(e.values, any(value)) }) {
					t.Errorf("add %q of %s to the enums in openapi_enums.go", value, of)
				}
			}
		}
	}
	for schema, field := range map[string]string{
		"Decision": "decision", "Routing": "decision", "ModelDetail": "status", "RoutingArm": "role", "PolicySettings": "weight_rule", "Run": "kind",
	} {
		if len(schemas.Map()[schema].Properties[field].Enum) < 2 {
			t.Errorf("%s.%s lists no values", schema, field)
		}
	}
}

func TestTheDocumentPassesRedoclysRecommendedRules(t *testing.T) {
	t.Parallel()
	redocly, folder := testenv.Program(t, "redocly"), t.TempDir()
	check(t, os.WriteFile(filepath.Join(folder, "openapi.yaml"), must(New(nil, Options{}).api.OpenAPI().YAML())(t), 0o600))
	// The strict set is the recommended one with its warnings as errors.
	lint := exec.CommandContext(t.Context(), redocly, "lint", "openapi.yaml", "--extends", "recommended-strict", "--format", "stylish")
	lint.Dir, lint.Env = folder, append(os.Environ(), "REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true")
	if output, err := lint.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
