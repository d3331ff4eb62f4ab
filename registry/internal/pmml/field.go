package pmml

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// maxValues is the most edges or categories that a field may have.
const maxValues = 100_000

// field is an input of the model, with what its DataField and MiningField do to a
// value before any predicate sees it.
type field struct {
	name       string
	numeric    bool // it becomes a numeric feature
	isBoolean  bool
	numberCode bool // it is categorical, and its categories are numbers
	hasRanges  bool // some predicate orders its values
	// These say what its type or the portfolio shows of its numbers. Both are false if neither tells.
	isWhole, hasFractions bool
	// constants holds each value that the file mentions, once. Between two of them,
	// all values are scored alike.
	constants  []scorecard.Value
	mentioned  map[scorecard.Value]bool
	predicates int

	properties     map[scorecard.Value]string // valid, invalid or missing
	listsValid     bool                       // so a value that is not listed is invalid
	intervals      []interval
	low, high      float64 // beyond which a value is an outlier
	outliers       string
	invalid        string // the invalidValueTreatment
	missingInvalid bool
	// The replacements are missing where the file gives none.
	forInvalid, forMissing scorecard.Value
}

type interval struct {
	left, right float64
	closure     string
}

func (i interval) contains(x float64) bool {
	return (x > i.left || x == i.left && strings.HasPrefix(i.closure, "closed")) &&
		(x < i.right || x == i.right && strings.HasSuffix(i.closure, "Closed"))
}

func (r *reader) readField(data, characteristic *element) (*field, error) {
	name := data.get("name")
	mining := cmp.Or(r.miningFields[name], &element{})
	var known Known
	if r.Known != nil && data.name == "DataField" {
		known = r.Known(name)
	}
	dataType := data.get("dataType")
	holdsNumbers := slices.Contains([]string{"integer", "float", "double"}, dataType)
	if !holdsNumbers && dataType != "string" && dataType != "boolean" {
		return nil, data.errorf("%q has the dataType %.40q, and a card scores numbers and categories; send it as one of those", name, dataType)
	}
	// Numbers that are only tested for equality can be read either way, so the portfolio decides.
	numeric := cmp.Or(mining.get("optype"), data.get("optype")) == "continuous"
	numeric = numeric || data.name == "DerivedField"
	if known.Type != "" {
		numeric = known.Type == scorecard.Numeric
		holdsNumbers = holdsNumbers || numeric && dataType == "string" && !ordersValues(characteristic)
	}
	f := &field{name: name, isBoolean: dataType == "boolean", mentioned: map[scorecard.Value]bool{}, properties: map[scorecard.Value]string{}}
	f.hasRanges = ordersValues(characteristic)
	f.isWhole = dataType == "integer" || known.OnlyWhole
	f.hasFractions = known.HasFractions
	f.numeric = holdsNumbers && (numeric || f.hasRanges || len(data.all("Interval")) > 0)
	f.numberCode = holdsNumbers && !f.numeric
	f.numeric = f.numeric || f.isBoolean && numeric
	if err := f.readDomain(data); err != nil {
		return nil, err
	}
	return f, f.readTreatments(mining)
}

// constant reads a value of the field that an element mentions.
func (f *field) constant(e *element, text string) (scorecard.Value, error) {
	value := scorecard.Category(text)
	if f.isBoolean && f.numeric { // the portfolio writes true and false as 1 and 0
		text = strings.NewReplacer("true", "1", "false", "0").Replace(strings.ToLower(text))
	}
	if f.numeric || f.numberCode {
		x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(x) {
			return value, e.errorf("%.40q is not a number, and %q holds numbers", text, f.name)
		}
		// Some programs write the outer edges as infinities. Adding zero turns -0 into 0.
		value = scorecard.Number(min(max(x, -math.MaxFloat64), math.MaxFloat64) + 0)
	}
	if f.numberCode {
		value = scorecard.Category(value.String())
	}
	x, _ := value.Float()
	if !f.mentioned[value] && scorecard.Fold(text) != "" && math.Abs(x) < math.MaxFloat64 {
		f.mentioned[value], f.constants = true, append(f.constants, value)
	}
	if len(f.constants) > maxValues {
		return value, e.errorf("%q has over %d edges or categories, which no scorecard needs", f.name, maxValues)
	}
	return value, nil
}

// optional reads an attribute that holds a value of the field. It is missing if absent.
func (f *field) optional(e *element, attribute string) (scorecard.Value, error) {
	text, given := e.lookup(attribute)
	if !given {
		return scorecard.Value{}, nil
	}
	return f.constant(e, text)
}

// bounds reads two attributes that bound the field's numbers, and that may be absent.
func (f *field) bounds(e *element, lower, upper string) (low, high float64, err error) {
	from, fromErr := f.optional(e, lower)
	to, toErr := f.optional(e, upper)
	low, high = math.Inf(-1), math.Inf(1)
	if x, given := from.Float(); given {
		low = x
	}
	if x, given := to.Float(); given {
		high = x
	}
	return low, high, errors.Join(fromErr, toErr)
}

// readDomain reads which values the DataField calls valid, invalid or missing.
func (f *field) readDomain(data *element) error {
	for _, e := range data.all("Value") {
		property := cmp.Or(e.get("property"), "valid")
		value, err := f.constant(e, e.get("value"))
		switch {
		case err == nil:
			f.properties[value] = property
			f.listsValid = f.listsValid || property == "valid"
		case property == "valid": // but a mark such as NA may stand for a missing number
			return err
		}
	}
	for _, e := range data.all("Interval") {
		left, right, err := f.bounds(e, "leftMargin", "rightMargin")
		if err != nil {
			return err
		}
		f.intervals = append(f.intervals, interval{left, right, e.get("closure")})
	}
	return nil
}

func (f *field) readTreatments(mining *element) error {
	f.outliers, f.invalid = cmp.Or(mining.get("outliers"), "asIs"), cmp.Or(mining.get("invalidValueTreatment"), "returnInvalid")
	f.missingInvalid = mining.get("missingValueTreatment") == "returnInvalid"
	switch {
	case f.outliers != "asIs" && (!f.numeric || f.outliers != "asMissingValues" && f.outliers != "asExtremeValues"):
		return mining.errorf("outliers=%.40q cannot be applied to %q; remove it", f.outliers, f.name)
	case !slices.Contains([]string{"returnInvalid", "asIs", "asMissing", "asValue"}, f.invalid):
		return mining.errorf("its invalidValueTreatment is %.40q; use returnInvalid, asIs, asMissing or asValue", f.invalid)
	}
	var boundsErr, invalidErr, missingErr error
	f.low, f.high, boundsErr = f.bounds(mining, "lowValue", "highValue")
	f.forInvalid, invalidErr = f.optional(mining, "invalidValueReplacement")
	f.forMissing, missingErr = f.optional(mining, "missingValueReplacement")
	return errors.Join(boundsErr, invalidErr, missingErr)
}

func (f *field) isValid(v scorecard.Value) bool {
	if property, listed := f.properties[v]; listed {
		return property == "valid"
	}
	if len(f.intervals) > 0 {
		x, _ := v.Float()
		return slices.ContainsFunc(f.intervals, func(i interval) bool { return i.contains(x) })
	}
	return !f.listsValid
}

// prepare returns the value that the predicates see. It returns false where a PMML
// engine would give no score.
func (f *field) prepare(v scorecard.Value) (scorecard.Value, bool) {
	x, _ := v.Float()
	switch {
	case v.IsMissing() || f.properties[v] == "missing":
		v = scorecard.Value{}
	case !f.isValid(v) && f.invalid == "returnInvalid":
		return v, false
	case !f.isValid(v) && f.invalid == "asMissing":
		v = scorecard.Value{}
	case !f.isValid(v) && !f.forInvalid.IsMissing():
		v = f.forInvalid
	case f.outliers == "asMissingValues" && (x < f.low || x > f.high):
		v = scorecard.Value{}
	case f.outliers == "asExtremeValues":
		v = scorecard.Number(min(max(x, f.low), f.high))
	}
	if v.IsMissing() {
		return f.forMissing, !f.missingInvalid
	}
	return v, true
}
