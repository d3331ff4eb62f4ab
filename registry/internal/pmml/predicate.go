package pmml

import (
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// truth is PMML's three-valued logic. A comparison with a missing value is unknown,
// and an attribute matches only if its predicate is true. With this order, "and" is
// the least of its operands and "or" the greatest.
type truth int

const (
	no truth = iota
	unknown
	yes
)

func truthOf(condition bool) truth {
	if condition {
		return yes
	}
	return no
}

type predicate func(scorecard.Value) truth

// orderings are the operators that only numbers can have.
var orderings = map[string]func(x, limit float64) bool{
	"lessThan":       func(x, limit float64) bool { return x < limit },
	"lessOrEqual":    func(x, limit float64) bool { return x <= limit },
	"greaterThan":    func(x, limit float64) bool { return x > limit },
	"greaterOrEqual": func(x, limit float64) bool { return x >= limit },
}

// tests returns the predicates under an element that test a field.
func tests(e *element) (found []*element) {
	for _, child := range e.except() {
		if _, named := child.lookup("field"); named {
			found = append(found, child)
		}
		found = append(found, tests(child)...)
	}
	return found
}

// fieldOf returns the one field that a characteristic's predicates test.
func fieldOf(characteristic *element) (string, error) {
	if formulas := characteristic.all("Attribute", "ComplexPartialScore"); len(formulas) > 0 {
		return "", formulas[0].errorf("points computed by a formula cannot be imported; give each Attribute a partialScore")
	}
	all := tests(characteristic)
	if len(all) == 0 {
		return "", characteristic.errorf("it tests no field; move its points into the initialScore")
	}
	name := all[0].get("field")
	for _, test := range all {
		if test.get("field") != name {
			return "", characteristic.errorf("it tests both %q and %q, and a card's feature has one field; send the two combined in one attribute",
				name, test.get("field"))
		}
	}
	return name, nil
}

// compile turns a predicate on the field into a function.
func (f *field) compile(e *element) (predicate, error) {
	f.predicates++
	switch e.name {
	case "True", "False":
		return func(scorecard.Value) truth { return truthOf(e.name == "True") }, nil
	case "SimplePredicate":
		return f.compileSimple(e)
	case "SimpleSetPredicate":
		return f.compileSet(e)
	case "CompoundPredicate":
		return f.compileCompound(e)
	}
	return nil, e.errorf("this is not a predicate; remove it")
}

// ofKnown makes a predicate that is unknown for a missing value.
func ofKnown(test func(scorecard.Value) bool) predicate {
	return func(v scorecard.Value) truth {
		if v.IsMissing() {
			return unknown
		}
		return truthOf(test(v))
	}
}

func (f *field) compileSimple(e *element) (predicate, error) {
	operator := e.get("operator")
	if operator == "isMissing" || operator == "isNotMissing" {
		return func(v scorecard.Value) truth { return truthOf(v.IsMissing() == (operator == "isMissing")) }, nil
	}
	constant, err := f.constant(e, e.get("value"))
	if err != nil {
		return nil, err
	}
	if operator == "equal" || operator == "notEqual" {
		return ofKnown(func(v scorecard.Value) bool { return (v == constant) == (operator == "equal") }), nil
	}
	holds := orderings[operator]
	limit, isNumber := constant.Float()
	if holds == nil || !isNumber {
		return nil, e.errorf("the operator %.40q cannot be applied to %q; list its values with equal or isIn", operator, f.name)
	}
	return ofKnown(func(v scorecard.Value) bool {
		x, _ := v.Float()
		return holds(x, limit)
	}), nil
}

// arrayItem matches a word, or text in quotes in which \" stands for a quote.
var arrayItem = regexp.MustCompile(`"((?:\\"|[^"])*)"|(\S+)`)

func (f *field) compileSet(e *element) (predicate, error) {
	operator, arrays := e.get("booleanOperator"), e.all("Array")
	if len(arrays) != 1 || operator != "isIn" && operator != "isNotIn" {
		return nil, e.errorf("it needs one Array and the booleanOperator isIn or isNotIn")
	}
	items := arrayItem.FindAllStringSubmatch(string(arrays[0].text), maxValues+1)
	if len(items) > maxValues {
		return nil, e.errorf("it lists over %d values, which no scorecard needs", maxValues)
	}
	members := map[scorecard.Value]bool{}
	for _, item := range items {
		member, err := f.constant(e, strings.ReplaceAll(item[1], `\"`, `"`)+item[2])
		if err != nil {
			return nil, err
		}
		members[member] = true
	}
	return ofKnown(func(v scorecard.Value) bool { return members[v] == (operator == "isIn") }), nil
}

// combiners join the results of a compound predicate's operands, two at a time.
var combiners = map[string]func(a, b truth) truth{
	"and": func(a, b truth) truth { return min(a, b) },
	"or":  func(a, b truth) truth { return max(a, b) },
	"xor": func(a, b truth) truth {
		if a == unknown || b == unknown {
			return unknown
		}
		return truthOf(a != b)
	},
	"surrogate": func(a, b truth) truth {
		if a == unknown {
			return b
		}
		return a
	},
}

func (f *field) compileCompound(e *element) (predicate, error) {
	join, children := combiners[e.get("booleanOperator")], e.except()
	if join == nil || len(children) == 0 {
		return nil, e.errorf("it needs predicates to join, and the booleanOperator and, or, xor or surrogate")
	}
	operands := make([]predicate, len(children))
	for i, child := range children {
		var err error
		if operands[i], err = f.compile(child); err != nil {
			return nil, err
		}
	}
	return func(v scorecard.Value) truth {
		result := operands[0](v)
		for _, operand := range operands[1:] {
			result = join(result, operand(v))
		}
		return result
	}, nil
}

func ordersValues(characteristic *element) bool {
	return slices.ContainsFunc(tests(characteristic), func(e *element) bool { return orderings[e.get("operator")] != nil })
}
