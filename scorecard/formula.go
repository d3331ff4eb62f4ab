package scorecard

import (
	"math"
	"slices"
	"strings"
)

// Formula is arithmetic on an application's numeric attributes, such as
//
//	12 * payment / (income + "other income")
//
// It has + - * /, brackets, numbers and names. A name goes in double quotes unless it is made of letters,
// digits, _ and dots, and starts with a letter or _. The one function, nullif(name, -9, -8), is missing
// where the attribute holds one of the listed codes.
//
// The result is missing if an input is missing, a divisor is zero, or a step overflows.
// A Formula never changes and is safe for concurrent use.
type Formula struct {
	root   *Expression
	inputs []string
}

// Expression is a part of a [Formula]. It is an operation if Operator is set, an
// attribute if Input is set, and otherwise a number. It serves the exports, which must not change it.
type Expression struct {
	// Operator is one of + - * /, and applies to Left and Right.
	Operator    byte
	Left, Right *Expression
	// Input names an attribute, which counts as missing where it holds one of the Codes.
	Input  string
	Codes  []float64
	Number float64

	position int // of Input among the formula's inputs
}

// Inputs names the attributes that the formula reads, each once, in order of appearance.
func (f *Formula) Inputs() []string { return slices.Clone(f.inputs) }

// Root returns the formula's outermost part.
func (f *Formula) Root() *Expression { return f.root }

// Compute takes one number for each of [Formula.Inputs]. NaN stands for a missing value, in them and in the result.
func (f *Formula) Compute(inputs []float64) float64 { return f.root.compute(inputs) }

func (e *Expression) compute(inputs []float64) float64 {
	if e.Input != "" {
		if slices.Contains(e.Codes, inputs[e.position]) {
			return math.NaN()
		}
		return inputs[e.position]
	}
	if e.Operator == 0 {
		return e.Number
	}
	left := e.Left.compute(inputs)
	right := e.Right.compute(inputs)
	var result float64
	switch e.Operator {
	case '+':
		result = left + right
	case '-':
		result = left - right
	case '*':
		result = float64(left * right) // the conversion forbids a fused multiply-add
	default:
		result = left / right
	}
	if math.IsInf(result, 0) {
		return math.NaN()
	}
	return unsigned(result)
}

// Resolve returns the formula with each name spelt as the data spells it, and with the
// data's special codes taken as missing. A code such as -9 is not a quantity to divide by.
func (f *Formula) Resolve(column func(name string) (spelling string, special []float64)) (*Formula, error) {
	return ParseFormula(f.root.spell(func(e *Expression) string {
		if e.Input == "" {
			return formatNumber(e.Number)
		}
		spelling, special := column(e.Input)
		return spellInput(spelling, slices.Concat(e.Codes, special))
	}, spellOperation))
}

// String returns the formula in the one spelling that a card keeps.
func (f *Formula) String() string {
	return f.root.spell(func(e *Expression) string {
		if e.Input == "" {
			return formatNumber(e.Number)
		}
		return spellInput(e.Input, e.Codes)
	}, spellOperation)
}

// spell writes an expression with the brackets that keep the order of its steps, and no others.
func (e *Expression) spell(operand func(*Expression) string, operation func(left string, operator byte, right string) string) string {
	if e.Operator == 0 {
		return operand(e)
	}
	left := e.Left.spell(operand, operation)
	if e.Left.precedence() < e.precedence() {
		left = "(" + left + ")"
	}
	right := e.Right.spell(operand, operation)
	if e.Right.precedence() <= e.precedence() {
		right = "(" + right + ")"
	}
	return operation(left, e.Operator, right)
}

func (e *Expression) precedence() int {
	switch e.Operator {
	case '+', '-':
		return 1
	case '*', '/':
		return 2
	}
	return 3
}

func spellOperation(left string, operator byte, right string) string {
	return left + " " + string(operator) + " " + right
}

func spellInput(name string, codes []float64) string {
	if plainName.FindString(name) != name {
		name = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	if len(codes) == 0 {
		return name
	}
	arguments := []string{name}
	for _, code := range slices.Compact(slices.Sorted(slices.Values(codes))) {
		arguments = append(arguments, formatNumber(unsigned(code)))
	}
	return "nullif(" + strings.Join(arguments, ", ") + ")"
}
