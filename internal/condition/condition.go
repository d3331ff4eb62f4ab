// Package condition reads conditions on an application's attributes, such as
// "income<1500 & housing=rent|free", and tests values against them.
package condition

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// Comparison is one part of a condition, all of whose parts must hold.
type Comparison struct{ Attribute, Operator, Operand string }

var comparisonPattern = regexp.MustCompile(`^([^<>=!]+)(<=|>=|!=|==|<|>|=)(.+)$`)

// Split returns the text of each comparison in a condition. An "&" that
// no comparison follows is part of a value, such as R&D, and is kept.
func Split(text string) []string {
	var parts []string
	for part := range strings.SplitSeq(text, "&") {
		if last := len(parts) - 1; last >= 0 && !strings.ContainsAny(part, "<>=") {
			parts[last] += "&" + part
		} else {
			parts = append(parts, part)
		}
	}
	return parts
}

// Parse reads comparisons joined by "&".
func Parse(text string) ([]Comparison, error) {
	var comparisons []Comparison
	for _, part := range Split(text) {
		match := comparisonPattern.FindStringSubmatch(part)
		if match == nil {
			return nil, errors.New(`write conditions as in "income<1500 & housing=rent|free"`)
		}
		comparisons = append(comparisons, Comparison{strings.TrimSpace(match[1]), match[2], strings.TrimSpace(match[3])})
	}
	return comparisons, nil
}

// IsLimit reports whether the operator is one of <, <=, > and >=.
func (c Comparison) IsLimit() bool { return c.Operator[0] == '<' || c.Operator[0] == '>' }

// Choices returns the values that follow = or !=, which "|" separates.
func (c Comparison) Choices() []string {
	choices := strings.Split(c.Operand, "|")
	for i := range choices {
		choices[i] = strings.TrimSpace(choices[i])
	}
	return choices
}

// MeansMissing reports whether a choice is the word for a missing value.
func MeansMissing(choice string) bool {
	folded := scorecard.Fold(choice)
	return folded == "missing" || folded == "(missing)"
}

// Test reports whether a value meets a comparison. It is safe for concurrent use.
type Test func(scorecard.Value) bool

// Test returns the comparison's test for an attribute of a type. A missing value or a special code passes no limit.
func (c Comparison) Test(attributeType scorecard.Type, special []float64) (Test, error) {
	if c.IsLimit() {
		return c.limitTest(attributeType, special)
	}
	var choices []scorecard.Value // folded
	for _, choice := range c.Choices() {
		x, err := strconv.ParseFloat(choice, 64)
		switch {
		case MeansMissing(choice):
			choices = append(choices, scorecard.Value{}, scorecard.Category(scorecard.Fold(choice)))
		case attributeType != scorecard.Numeric:
			choices = append(choices, scorecard.Category(scorecard.Fold(choice)))
		case err != nil:
			return nil, fmt.Errorf("%q is not a number; compare %s with one, or with missing", choice, c.Attribute)
		case !math.IsNaN(x) && !math.IsInf(x, 0):
			choices = append(choices, scorecard.Number(x))
		}
	}
	wanted := c.Operator != "!="
	return func(v scorecard.Value) bool {
		if attributeType != scorecard.Numeric {
			v = scorecard.Category(scorecard.Fold(v.String()))
		}
		return slices.Contains(choices, v) == wanted
	}, nil
}

func (c Comparison) limitTest(attributeType scorecard.Type, special []float64) (Test, error) {
	limit, err := strconv.ParseFloat(c.Operand, 64)
	switch {
	case attributeType != scorecard.Numeric:
		return nil, fmt.Errorf("%s is categorical; compare it with = or !=", c.Attribute)
	case err != nil || math.IsNaN(limit) || math.IsInf(limit, 0):
		return nil, fmt.Errorf("%q is not a number; compare %s with one", c.Operand, c.Attribute)
	}
	below := c.Operator[0] == '<'
	inclusive := len(c.Operator) == 2
	return func(v scorecard.Value) bool {
		x, isNumber := v.Float()
		switch {
		case !isNumber || slices.Contains(special, x):
			return false
		case x == limit:
			return inclusive
		}
		return (x < limit) == below
	}, nil
}
