// Package pmml writes a card as a PMML 4.4 Scorecard, and reads one from any
// version of PMML. docs/reference/files.md says what is kept and what is refused.
package pmml

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// extender marks the extensions that hold what PMML has no place for: the scaling,
// the link, whether the card is authored, and which bins were unseen in training.
const extender = "Scorebook"

func extension(name, value string) *element {
	return newElement("Extension", "extender", extender, "name", name, "value", value)
}

func number(x float64) string { return scorecard.Number(x).String() }

// Write writes a card under a model's name. It writes nothing if it refuses the card.
func Write(w io.Writer, name string, card *scorecard.Card) error {
	def := card.Definition()
	if def.External != nil {
		return fault.Invalid("an outside model has no points to write as PMML; export it as json")
	}
	dictionary, schema, characteristics := newElement("DataDictionary"), newElement("MiningSchema"), newElement("Characteristics")
	names := newFieldNames(card)
	for _, input := range card.Inputs() {
		dictionary.add(dataField(names.spelling(input.Name), input.Type))
		schema.add(newElement("MiningField", "name", names.spelling(input.Name)))
	}
	formulas := formulaWriter{fields: newElement("LocalTransformations"), names: names}
	for _, f := range def.Features {
		if f.Slope != 0 || len(f.Products) > 0 {
			return fault.Invalid("feature %q has a slope, and PMML is written only for binned cards; export it as json, csv or sql", f.Name)
		}
		if f.Formula != "" {
			if err := formulas.add(f); err != nil {
				return err
			}
		}
		characteristics.add(characteristicOf(f))
	}
	target := names.unused("total_points")
	dictionary.add(dataField(target, scorecard.Numeric))
	schema.add(newElement("MiningField", "name", target, "usageType", "target"))

	model := newElement("Scorecard", "modelName", name, "functionName", "regression", "initialScore", number(def.Base),
		"useReasonCodes", "true", "reasonCodeAlgorithm", "pointsBelow", "baselineMethod", "mean").add(
		extension("base-score", number(def.Scaling.Score)), extension("base-odds", number(def.Scaling.Odds)),
		extension("pdo", number(def.Scaling.PDO)), extension("link", string(def.Link)))
	if def.Authored {
		model.add(extension("authored", "true"))
	}
	model.add(schema, outputs(names))
	if len(formulas.fields.children) > 0 {
		model.add(formulas.fields)
	}
	model.add(characteristics)
	header := newElement("Header", "description", "The card with digest "+card.Digest()+". A higher score is safer.").
		add(newElement("Application", "name", "Scorebook"))
	out := bytes.NewBufferString(xml.Header)
	if err := newElement("PMML", "xmlns", "http://www.dmg.org/PMML-4_4", "version", "4.4").add(header, dictionary, model).write(out, ""); err != nil {
		return fault.Invalid("%w; export the card as json or csv", err)
	}
	_, err := out.WriteTo(w)
	return err
}

func dataField(name string, featureType scorecard.Type) *element {
	if featureType == scorecard.Numeric {
		return newElement("DataField", "name", name, "optype", "continuous", "dataType", "double")
	}
	return newElement("DataField", "name", name, "optype", "categorical", "dataType", "string")
}

// fieldNames holds the one spelling of each field, by [scorecard.Fold]. PMML tells letter cases apart, and a card does not.
type fieldNames struct{ byFold map[string]string }

func newFieldNames(card *scorecard.Card) *fieldNames {
	names := &fieldNames{map[string]string{}}
	for _, input := range card.Inputs() {
		names.byFold[scorecard.Fold(input.Name)] = input.Name
	}
	for _, f := range card.Definition().Features {
		names.byFold[scorecard.Fold(f.Name)] = f.Name
	}
	return names
}

func (n *fieldNames) spelling(name string) string { return n.byFold[scorecard.Fold(name)] }

// unused adds underscores to a name until no field has it, and takes it.
func (n *fieldNames) unused(name string) string {
	for n.spelling(name) != "" {
		name += "_"
	}
	n.byFold[scorecard.Fold(name)] = name
	return name
}

func outputs(names *fieldNames) *element {
	output := newElement("Output").add(
		newElement("OutputField", "name", names.unused("score"), "optype", "continuous", "dataType", "double", "feature", "predictedValue"))
	for _, rank := range []string{"1", "2", "3", "4"} {
		output.add(newElement("OutputField", "name", names.unused("reason_"+rank),
			"optype", "categorical", "dataType", "string", "feature", "reasonCode", "rank", rank))
	}
	return output
}

// matchingOrder lists the kinds of bin in the order in which a card tries them. A
// PMML engine takes the first attribute that matches.
var matchingOrder = []scorecard.BinKind{scorecard.MissingBin, scorecard.SpecialBin, scorecard.RangeBin, scorecard.CategoryBin, scorecard.OtherBin}

func characteristicOf(f scorecard.Feature) *element {
	characteristic := newElement("Characteristic", "name", f.Name, "reasonCode", cmp.Or(f.Reason, f.Name), "baselineScore", number(f.Average))
	for _, kind := range matchingOrder {
		for _, bin := range f.Bins {
			if bin.Kind != kind {
				continue
			}
			attribute := newElement("Attribute", "partialScore", number(bin.Points), "reasonCode", bin.Reason)
			if bin.Unseen {
				attribute.add(extension("unseen", "true"))
			}
			characteristic.add(attribute.add(predicateOf(f.Name, bin)))
		}
	}
	return characteristic
}

func comparison(field, operator, value string) *element {
	return newElement("SimplePredicate", "field", field, "operator", operator, "value", value)
}

func predicateOf(field string, bin scorecard.Bin) *element {
	switch bin.Kind {
	case scorecard.MissingBin:
		return comparison(field, "isMissing", "")
	case scorecard.SpecialBin:
		return comparison(field, "equal", number(*bin.Code))
	case scorecard.RangeBin:
		return rangePredicate(field, bin)
	case scorecard.CategoryBin:
		return categoriesPredicate(field, bin.Categories)
	case scorecard.OtherBin:
	}
	return newElement("True")
}

func rangePredicate(field string, bin scorecard.Bin) *element {
	var bounds []*element
	switch {
	case bin.ExcludesFrom:
		bounds = append(bounds, comparison(field, "greaterThan", number(*bin.From)))
	case bin.From != nil:
		bounds = append(bounds, comparison(field, "greaterOrEqual", number(*bin.From)))
	}
	switch {
	case bin.IncludesTo:
		bounds = append(bounds, comparison(field, "lessOrEqual", number(*bin.To)))
	case bin.To != nil:
		bounds = append(bounds, comparison(field, "lessThan", number(*bin.To)))
	}
	return combine("and", bounds)
}

func categoriesPredicate(field string, categories []string) *element {
	// An Array has no escape for a backslash or a line break, so those need comparisons.
	awkward := strings.ContainsFunc(strings.Join(categories, ""), func(r rune) bool { return r == '\\' || !unicode.IsPrint(r) })
	if awkward || len(categories) == 1 {
		var comparisons []*element
		for _, category := range categories {
			comparisons = append(comparisons, comparison(field, "equal", category))
		}
		return combine("or", comparisons)
	}
	var items []string
	for _, category := range categories {
		items = append(items, `"`+strings.ReplaceAll(category, `"`, `\"`)+`"`)
	}
	array := newElement("Array", "n", strconv.Itoa(len(items)), "type", "string")
	array.text = []byte(strings.Join(items, " "))
	return newElement("SimpleSetPredicate", "field", field, "booleanOperator", "isIn").add(array)
}

func combine(operator string, predicates []*element) *element {
	switch len(predicates) {
	case 0:
		return newElement("True")
	case 1:
		return predicates[0]
	}
	return newElement("CompoundPredicate", "booleanOperator", operator).add(predicates...)
}
