package pmml

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// A derived feature is a DerivedField of nested Apply elements. PMML's arithmetic passes a missing value on, and an
// "if" with no third part is missing where its test fails. So a guard makes a code, or a zero divisor, missing:
//
//	if(isNotIn(x, -9, -8), x)    if(notEqual(x, 0), x)

// formulaWriter gathers the DerivedFields of a card.
type formulaWriter struct {
	fields *element
	names  *fieldNames
}

func (w *formulaWriter) add(f scorecard.Feature) error {
	formula, err := scorecard.ParseFormula(f.Formula)
	if err != nil {
		return err
	}
	expression := w.expression(formula.Root(), f.Name)
	w.fields.add(derivedField(f.Name).add(extension("formula", f.Formula), expression))
	return nil
}

func derivedField(name string) *element {
	return newElement("DerivedField", "name", name, "optype", "continuous", "dataType", "double")
}

func apply(function string, arguments ...*element) *element {
	return newElement("Apply", "function", function).add(arguments...)
}

func constantOf(x float64) *element {
	constant := newElement("Constant", "dataType", "double")
	constant.text = []byte(number(x))
	return constant
}

func (w *formulaWriter) expression(e *scorecard.Expression, feature string) *element {
	switch {
	case e.Operator != 0:
		left := w.expression(e.Left, feature)
		right := w.expression(e.Right, feature)
		if e.Operator == '/' {
			right = w.guardDivisor(right, feature)
		}
		return apply(string(e.Operator), left, right)
	case e.Input == "":
		return constantOf(e.Number)
	}
	input := newElement("FieldRef", "field", w.names.spelling(e.Input))
	if len(e.Codes) == 0 {
		return input
	}
	test := apply("isNotIn", input)
	for _, code := range e.Codes {
		test.add(constantOf(code))
	}
	return apply("if", test, input)
}

// guardDivisor gives a divisor with parts a field of its own, since the guard names it twice.
func (w *formulaWriter) guardDivisor(divisor *element, feature string) *element {
	if divisor.name == "Apply" {
		name := w.names.unused(feature + "_divisor")
		w.fields.add(derivedField(name).add(divisor))
		divisor = newElement("FieldRef", "field", name)
	}
	return apply("if", apply("notEqual", divisor, constantOf(0)), divisor)
}

// maxFormulaParts bounds the elements that one formula may visit, and so also stops fields that refer to each other.
const maxFormulaParts = 500

// formulaReader spells one DerivedField as a [scorecard.Formula].
type formulaReader struct {
	*reader
	parts int
	// dividesUnguarded is set by a division that a PMML engine would fail on at zero.
	dividesUnguarded bool
}

func (r *reader) readFormula(derived *element) (string, error) {
	f := &formulaReader{reader: r}
	name := derived.get("name")
	text, err := f.spellField(derived)
	if err != nil {
		return "", derived.errorf("a card cannot compute %q (%w); send it as an attribute, and declare it as a DataField", name, err)
	}
	formula, err := scorecard.ParseFormula(text)
	if err != nil {
		return "", derived.errorf("a card cannot compute %q: %w", name, err)
	}
	if f.dividesUnguarded {
		r.warn("feature %q is missing where its formula, %s, divides by zero", name, formula)
	}
	return formula.String(), nil
}

func (f *formulaReader) spellField(derived *element) (string, error) {
	parts := derived.except()
	if derived.get("dataType") != "double" || len(parts) != 1 {
		return "", derived.errorf("it is not one expression of the dataType double")
	}
	return f.spell(parts[0])
}

func (f *formulaReader) spell(e *element) (string, error) {
	f.parts++
	_, mapsMissing := e.lookup("mapMissingTo")
	_, hasDefault := e.lookup("defaultValue")
	function, arguments := e.get("function"), e.except()
	switch {
	case f.parts > maxFormulaParts:
		return "", e.errorf("it is too long")
	case mapsMissing || hasDefault:
		return "", e.errorf("it replaces missing values")
	case e.name == "Constant":
		x, isNumber := constantIn(e)
		if !isNumber {
			return "", e.errorf("it is not a number")
		}
		return number(x), nil
	case e.name == "FieldRef":
		return f.spellReference(e)
	case e.name == "Apply" && len(arguments) == 2 && slices.Contains([]string{"+", "-", "*", "/"}, function):
		return f.spellOperation(e, arguments[0], arguments[1])
	}
	if guarded, codes := unguard(e, "isNotIn"); guarded != nil && f.dataFields[guarded.get("field")] != nil {
		input, err := f.spell(guarded)
		return "nullif(" + input + ", " + strings.Join(codes, ", ") + ")", err
	}
	return "", e.errorf("%s is not + - * or /", cmp.Or(function, e.name))
}

func (f *formulaReader) spellOperation(e, left, right *element) (string, error) {
	if e.get("function") == "/" {
		divisor, codes := unguard(right, "notEqual")
		x, isConstant := constantIn(right)
		switch {
		case divisor != nil && slices.Equal(codes, []string{"0"}):
			right = divisor
		case f.isWhole(left) && f.isWhole(right):
			return "", e.errorf("it divides whole numbers, which engines round")
		case !isConstant || x == 0:
			f.dividesUnguarded = true
		}
	}
	leftText, err := f.spell(left)
	if err != nil {
		return "", err
	}
	rightText, err := f.spell(right)
	return "(" + leftText + " " + e.get("function") + " " + rightText + ")", err
}

// isWhole reports whether an engine would give an expression the type integer.
func (f *formulaReader) isWhole(e *element) bool {
	switch e.name {
	case "Constant":
		return e.get("dataType") == "integer" || e.get("dataType") == "" && !strings.ContainsAny(string(e.text), ".eE")
	case "FieldRef":
		return cmp.Or(f.dataFields[e.get("field")], e).get("dataType") == "integer"
	}
	return !slices.ContainsFunc(e.except(), func(part *element) bool { return !f.isWhole(part) })
}

func (f *formulaReader) spellReference(e *element) (string, error) {
	name := e.get("field")
	if derived := f.derivedFields[name]; derived != nil {
		return f.spellField(derived)
	}
	data, mining := f.dataFields[name], cmp.Or(f.miningFields[name], &element{})
	switch {
	case data == nil || !slices.Contains([]string{"integer", "float", "double"}, data.get("dataType")):
		return "", e.errorf("%q is not a DataField of numbers", name)
	case len(data.except()) > 0 || mining.get("missingValueReplacement") != "" || cmp.Or(mining.get("outliers"), "asIs") != "asIs":
		return "", e.errorf("%q has valid values, outliers or a replacement", name)
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`, nil
}

func constantIn(e *element) (float64, bool) {
	x, err := strconv.ParseFloat(strings.TrimSpace(string(e.text)), 64)
	return x, e.name == "Constant" && err == nil && !scorecard.Number(x).IsMissing()
}

// unguard returns x and the numbers from if(test(x, numbers...), x), where x is a field or a constant. Otherwise it returns nil.
func unguard(e *element, test string) (guarded *element, numbers []string) {
	parts := e.except()
	if e.get("function") != "if" || len(e.attributes) != 1 || len(parts) != 2 {
		return nil, nil
	}
	arguments := parts[0].except()
	if parts[0].get("function") != test || len(parts[0].attributes) != 1 || len(arguments) < 2 {
		return nil, nil
	}
	tested, given := arguments[0], parts[1]
	if given.name == "Apply" || tested.name != given.name || !slices.Equal(tested.attributes, given.attributes) ||
		!slices.Equal(tested.text, given.text) {
		return nil, nil
	}
	for _, argument := range arguments[1:] {
		x, isNumber := constantIn(argument)
		if !isNumber {
			return nil, nil
		}
		numbers = append(numbers, number(x))
	}
	return given, numbers
}
