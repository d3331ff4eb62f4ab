package server

import (
	"cmp"
	"path"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

const (
	bearerScheme = "token"
	schemaPrefix = "#/components/schemas/"
)

// apiConfig leaves out huma's own routes: its docs page loads scripts from another host.
func apiConfig() huma.Config {
	schemas := huma.NewMapRegistry(schemaPrefix, schemaName)
	alias[scorecard.Value, valueSchema](schemas)
	alias[scorecard.Card, cardDocument](schemas)
	alias[registry.Table, []map[string]valueSchema](schemas)
	alias[policyEdit, policySettings](schemas)
	return huma.Config{
		Formats: map[string]huma.Format{"application/json": answerFormat, "json": answerFormat},
		OpenAPI: &huma.OpenAPI{
			OpenAPI: "3.1.0",
			Info: &huma.Info{Title: "Scorebook", Version: "1", License: &huma.License{Name: "MIT", Identifier: "MIT"},
				Description: "Decide credit applications, report their outcomes, and govern the scorecards behind them. " +
					"A write is answered only once it is durable and on the audit trail, under the name of its token."},
			Servers: []*huma.Server{{URL: "/", Description: "The server that gave this document."}},
			Components: &huma.Components{Schemas: schemas, SecuritySchemes: map[string]*huma.SecurityScheme{
				bearerScheme: {Type: "http", Scheme: "bearer", Description: "From `registry token create NAME --role ROLE`."},
			}},
		},
	}
}

// alias documents a type that writes or reads its own JSON as another.
func alias[Type, As any](schemas huma.Registry) {
	schemas.RegisterTypeAlias(reflect.TypeFor[Type](), reflect.TypeFor[As]())
}

// schemaName keeps apart the types of one name in several packages.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	prefix := map[string]string{"champion": "Routing", "fitting": "Fitting", "scorecard": "Card", "monitor": "Monitor", "evaluation": "Evaluation", "queries": "Query"}
	return prefix[path.Base(t.PkgPath())] + huma.DefaultSchemaNamer(t, hint)
}

type cardDocument struct {
	Format int `json:"format"`
	scorecard.Definition
}

type policySettings champion.Policy

type valueSchema struct{}

func (valueSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{AnyOf: []*huma.Schema{{Type: huma.TypeNumber}, {Type: huma.TypeString, Nullable: true}, {Type: huma.TypeBoolean}}}
}

func (*identifier) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: huma.TypeString}
}

// completeSchemas adds what huma cannot tell from the types, to the schemas of every route.
func completeSchemas(schemas huma.Registry) {
	for name, schema := range schemas.Map() {
		t := schemas.TypeFromRef(schemaPrefix + name)
		if t == reflect.TypeFor[policySettings]() {
			schema.Required = nil
		}
		if !strings.HasSuffix(name, "Request") {
			schema.AdditionalProperties = nil // an answer may gain fields
		}
		for _, field := range jsonFields(t) {
			key, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			property := schema.Properties[cmp.Or(key, field.Name)]
			if property == nil {
				continue
			}
			alwaysSent := options == ""
			if property.Ref != "" && field.Type.Kind() == reflect.Pointer && alwaysSent {
				*property = huma.Schema{AnyOf: []*huma.Schema{{Ref: property.Ref}, {Type: "null"}}}
			}
			addEnum(property, field, alwaysSent)
		}
	}
}

// declaredField is a field with the struct that declares it.
type declaredField struct {
	reflect.StructField
	in reflect.Type
}

// jsonFields lists a struct's fields with those of the structs that it embeds. Unlike
// [reflect.VisibleFields], it keeps a field that has the name of its own embedded struct.
func jsonFields(t reflect.Type) (fields []declaredField) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	for field := range t.Fields() {
		if field.Anonymous && field.Tag.Get("json") == "" {
			fields = append(fields, jsonFields(field.Type)...)
		} else {
			fields = append(fields, declaredField{field, t})
		}
	}
	return fields
}
