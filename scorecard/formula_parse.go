package scorecard

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits of a formula. Within them its SQL suits the parser of every SQLite.
const (
	maxFormulaBytes = 4000
	maxOperands     = 32 // names and numbers, apart from nullif's codes
	maxNesting      = 6  // brackets within brackets
)

var (
	plainName     = regexp.MustCompile(`^[\pL_][\pL\pM\pN_.]*`)
	quotedName    = regexp.MustCompile(`^"([^"]|"")*"`)
	numberLiteral = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)
)

// ParseFormula reads a [Formula] of at most 4,000 bytes and 32 names and numbers, with brackets at most 6 deep.
func ParseFormula(text string) (*Formula, error) {
	f, err := parseFormula(text)
	if err != nil {
		return nil, err
	}
	// A card keeps the formula as String spells it, which may be longer, and must be able to read that back.
	if _, err := parseFormula(f.String()); err != nil {
		return nil, err
	}
	return f, nil
}

func parseFormula(text string) (*Formula, error) {
	if len(text) > maxFormulaBytes {
		return nil, fmt.Errorf("the formula has %d bytes; keep it within %d", len(text), maxFormulaBytes)
	}
	p := &formulaParser{text: text, rest: text}
	root, err := p.sum()
	if err != nil {
		return nil, err
	}
	if p.skipSpace(); p.rest != "" {
		return nil, p.refuse("put one of + - * / here, or the whole name in double quotes")
	}
	if len(p.inputs) == 0 {
		return nil, errors.New("the formula names no column; write one such as payment / income")
	}
	return &Formula{root: root, inputs: p.inputs}, nil
}

// A formulaParser reads a formula by recursive descent.
type formulaParser struct {
	text, rest      string
	inputs          []string
	operands, depth int
}

func (p *formulaParser) refuse(remedy string) error {
	character := utf8.RuneCountInString(p.text[:len(p.text)-len(p.rest)]) + 1
	return fmt.Errorf("formula %.200q, at character %d: %s", p.text, character, remedy)
}

func (p *formulaParser) skipSpace() { p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace) }

// take consumes the next character if it is one of the choices, and returns it. Otherwise it returns 0.
func (p *formulaParser) take(choices string) byte {
	p.skipSpace()
	if p.rest == "" || strings.IndexByte(choices, p.rest[0]) < 0 {
		return 0
	}
	taken := p.rest[0]
	p.rest = p.rest[1:]
	return taken
}

// match consumes and returns what a pattern matches next, which may be nothing.
func (p *formulaParser) match(pattern *regexp.Regexp) string {
	p.skipSpace()
	matched := pattern.FindString(p.rest)
	p.rest = p.rest[len(matched):]
	return matched
}

func (p *formulaParser) sum() (*Expression, error)     { return p.chain("+-", p.product) }
func (p *formulaParser) product() (*Expression, error) { return p.chain("*/", p.signed) }

// chain reads parts joined by operators of one precedence, which apply from left to right.
func (p *formulaParser) chain(operators string, part func() (*Expression, error)) (*Expression, error) {
	left, err := part()
	if err != nil {
		return nil, err
	}
	for operator := p.take(operators); operator != 0; operator = p.take(operators) {
		right, err := part()
		if err != nil {
			return nil, err
		}
		left = &Expression{Operator: operator, Left: left, Right: right}
	}
	return left, nil
}

// signed reads a number, or an operand with or without a minus sign. It takes -x as -1 * x.
func (p *formulaParser) signed() (*Expression, error) {
	if p.skipSpace(); numberLiteral.MatchString(p.rest) {
		number, err := p.number()
		if err != nil {
			return nil, err
		}
		return p.count(&Expression{Number: number})
	}
	if p.take("-") == 0 {
		return p.operand()
	}
	negated, err := p.operand()
	if err != nil {
		return nil, err
	}
	return &Expression{Operator: '*', Left: &Expression{Number: -1}, Right: negated}, nil
}

func (p *formulaParser) number() (float64, error) {
	number, err := strconv.ParseFloat(p.match(numberLiteral), 64)
	if err != nil {
		return 0, p.refuse("give a finite number, such as -9 or 0.5")
	}
	return unsigned(number), nil
}

func (p *formulaParser) count(operand *Expression) (*Expression, error) {
	p.operands++
	if p.operands > maxOperands {
		return nil, p.refuse(fmt.Sprintf("a formula holds at most %d names and numbers; shorten it", maxOperands))
	}
	return operand, nil
}

// operand reads a name, a call of nullif, or a sum in brackets.
func (p *formulaParser) operand() (*Expression, error) {
	if p.take("(") != 0 {
		return p.bracketed()
	}
	name, err := p.name()
	if err != nil {
		return nil, err
	}
	if p.take("(") == 0 {
		return p.input(name, nil)
	}
	if Fold(name) != "nullif" {
		return nil, p.refuse(fmt.Sprintf("there is no function %.40q; use + - * / and brackets", name))
	}
	return p.nullif()
}

func (p *formulaParser) bracketed() (*Expression, error) {
	p.depth++
	if p.depth > maxNesting {
		return nil, p.refuse(fmt.Sprintf("brackets go at most %d deep; simplify it", maxNesting))
	}
	inner, err := p.sum()
	if err != nil {
		return nil, err
	}
	if p.take(")") == 0 {
		return nil, p.refuse("close the bracket here, or put one of + - * /")
	}
	p.depth--
	return inner, nil
}

func (p *formulaParser) name() (string, error) {
	name := p.match(plainName)
	if name == "" {
		if quoted := p.match(quotedName); quoted != "" {
			name = strings.ReplaceAll(quoted[1:len(quoted)-1], `""`, `"`)
		}
	}
	if Fold(name) == "" {
		return "", p.refuse(`put a column's name, a number or a bracket here; a name with spaces or signs goes in "double quotes"`)
	}
	return name, nil
}

// nullif reads the function's arguments and its closing bracket.
func (p *formulaParser) nullif() (*Expression, error) {
	name, err := p.name()
	if err != nil {
		return nil, err
	}
	var codes []float64
	for p.take(",") != 0 {
		code, err := p.number()
		if err != nil {
			return nil, err
		}
		codes = append(codes, code)
	}
	if len(codes) == 0 || p.take(")") == 0 {
		return nil, p.refuse("write a column and its codes, as in nullif(income, -9, -8)")
	}
	return p.input(name, codes)
}

// input returns the part that reads an attribute, under the first spelling of its name.
func (p *formulaParser) input(name string, codes []float64) (*Expression, error) {
	position := slices.IndexFunc(p.inputs, func(known string) bool { return Fold(known) == Fold(name) })
	if position < 0 {
		position = len(p.inputs)
		p.inputs = append(p.inputs, name)
	}
	return p.count(&Expression{Input: p.inputs[position], Codes: codes, position: position})
}
