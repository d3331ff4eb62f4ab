package fitting

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// A segment is a set of rejects with the bad rate that an expert gives them.
type segment struct {
	name    string
	tests   []func(row int) bool
	badRate float64
}

func (g segment) holds(row int) bool {
	return !slices.ContainsFunc(g.tests, func(test func(int) bool) bool { return !test(row) })
}

var condition = regexp.MustCompile(`^([^<>=!]+)(<=|>=|!=|==|<|>|=)(.+)$`)

// parseSegment reads "income<1500 & housing=rent|free:0.4".
func parseSegment(text string, data *Dataset, train *sample) (segment, error) {
	refuse := func(problem string) (segment, error) {
		return segment{}, fault.Invalid("--segment %q: %s", text, problem)
	}
	const form = `write conditions, a colon and a bad rate, as in "income<1500 & housing=rent:0.4"`
	colon := strings.LastIndex(text, ":")
	if colon < 0 {
		return refuse(form)
	}
	number, percent := strings.CutSuffix(strings.TrimSpace(text[colon+1:]), "%")
	rate, err := strconv.ParseFloat(number, 64)
	if percent {
		rate /= 100
	}
	if err != nil || !(rate >= 0 && rate <= 1) {
		return refuse("the bad rate after the colon must be from 0 to 1, or a percentage")
	}
	var conditions []string
	for part := range strings.SplitSeq(text[:colon], "&") {
		if last := len(conditions) - 1; last >= 0 && !strings.ContainsAny(part, "<>=") {
			conditions[last] += "&" + part // within a category, such as R&D
		} else {
			conditions = append(conditions, part)
		}
	}
	g := segment{name: strings.TrimSpace(text[:colon]), badRate: rate}
	for _, part := range conditions {
		match := condition.FindStringSubmatch(part)
		if match == nil {
			return refuse(form)
		}
		columns, err := data.columns("--segment", []string{strings.TrimSpace(match[1])})
		if err != nil {
			return segment{}, err
		}
		test, problem := compileCondition(columns[0], match[2], strings.TrimSpace(match[3]), train)
		if problem != "" {
			return refuse(problem)
		}
		g.tests = append(g.tests, test)
	}
	return g, nil
}

func compileCondition(c *Column, operator, value string, train *sample) (test func(row int) bool, problem string) {
	if operator == "=" || operator == "==" || operator == "!=" {
		var choices []func(int) bool
		for choice := range strings.SplitSeq(value, "|") {
			if test, problem = compileEquality(c, strings.TrimSpace(choice), train); problem != "" {
				return nil, problem
			}
			choices = append(choices, test)
		}
		return func(row int) bool {
			return slices.ContainsFunc(choices, func(equal func(int) bool) bool { return equal(row) }) != (operator == "!=")
		}, ""
	}
	limit, err := strconv.ParseFloat(value, 64)
	switch {
	case c.Type != scorecard.Numeric:
		return nil, fmt.Sprintf("%s is categorical; compare it with = or !=", c.Name)
	case err != nil || !isFinite(limit):
		return nil, fmt.Sprintf("%q is not a number; compare %s with one", value, c.Name)
	}
	below, inclusive := operator[0] == '<', len(operator) == 2
	return func(row int) bool {
		x := c.Numbers[row]
		return c.isQuantity(x) && (inclusive && x == limit || x != limit && (x < limit) == below)
	}, ""
}

func compileEquality(c *Column, value string, train *sample) (test func(row int) bool, problem string) {
	folded := scorecard.Fold(value)
	level := slices.IndexFunc(c.Levels, func(name string) bool { return scorecard.Fold(name) == folded })
	if level < 0 && (folded == "missing" || folded == "(missing)") {
		return c.isMissing, ""
	}
	if c.Type == scorecard.Numeric {
		x, err := strconv.ParseFloat(value, 64)
		if err != nil {
			return nil, fmt.Sprintf("%q is not a number; compare %s with one, or with missing", value, c.Name)
		}
		return func(row int) bool { return c.Numbers[row] == x }, ""
	}
	if t := c.tallyLevels(train)[level+1]; level < 0 || t.Rows+t.rejectedRows < minNamedRows {
		return nil, fmt.Sprintf("fewer than %d training rows have %s %q; check the spelling, or widen the segment", minNamedRows, c.Name, value)
	}
	return func(row int) bool { return int(c.Codes[row]) == level }, ""
}

func parseSegments(texts []string, data *Dataset, train *sample) ([]segment, error) {
	if len(texts) > maxGroups {
		return nil, fault.Invalid("--segment is given %d times; keep at most %d", len(texts), maxGroups)
	}
	segments := make([]segment, len(texts))
	for i, text := range texts {
		var err error
		if segments[i], err = parseSegment(text, data, train); err != nil {
			return nil, err
		}
	}
	return segments, nil
}
