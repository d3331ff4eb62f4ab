package registry

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/fairness"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// grouping puts applications into groups by each of some attributes. Bands depend on all the
// values, so there are two passes: collect each application, form the groups, and then count.
type grouping struct {
	features   *schema
	attributes []*groupedAttribute
	rows       int
	warnings   []string
}

type groupedAttribute struct {
	position int
	column   fitting.Column
	codes    map[string]int32 // of the categories, by Fold
	given    int              // how many rows have a value
	groups   *evaluation.Segments
}

func (r readTx) newGrouping(options FairnessOptions) (*grouping, error) {
	if err := options.Period.validate(); err != nil {
		return nil, err
	}
	names, err := r.spellAsFeatures(byField, options.By)
	if err == nil && len(names) == 0 {
		names, err = r.protected()
	}
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return nil, fault.Invalid("the portfolio protects no attribute; name some with %s, or protect them with `registry portfolio set`", byField)
	}
	g := &grouping{warnings: []string{}}
	if g.features, err = r.currentSchema(); err != nil {
		return nil, err
	}
	for _, name := range names {
		position := g.features.position(name)
		if position == absent && len(options.By) > 0 {
			return nil, fault.Invalid("%s names %.80q, which no application has; check its spelling", byField, name)
		}
		if position == absent {
			g.warnings = append(g.warnings, fmt.Sprintf("no application has the protected %q", name))
			continue
		}
		f := g.features.features[position]
		g.attributes = append(g.attributes, &groupedAttribute{position: position, codes: map[string]int32{},
			column: fitting.Column{Name: f.name, Type: f.format.Type, Special: f.special}})
	}
	return g, nil
}

// collect notes the next application's values.
func (g *grouping) collect(values []scorecard.Value) {
	g.rows++
	for _, a := range g.attributes {
		a.collect(values[a.position])
	}
}

func (a *groupedAttribute) collect(v scorecard.Value) {
	if !v.IsMissing() {
		a.given++
	}
	if a.column.Type == scorecard.Categorical {
		a.column.Codes = append(a.column.Codes, a.codeOf(v))
		return
	}
	x, isNumber := v.Float()
	switch {
	case !isNumber:
		x = math.NaN()
	case a.column.Type == scorecard.Date: // such as a date of birth, which is banded by its year
		x = float64(time.Unix(int64(x), 0).UTC().Year())
	}
	a.column.Numbers = append(a.column.Numbers, x)
}

func (a *groupedAttribute) codeOf(v scorecard.Value) int32 {
	if v.IsMissing() {
		return -1
	}
	key := scorecard.Fold(v.String())
	code, seen := a.codes[key]
	if !seen {
		code = int32(len(a.column.Levels))
		a.codes[key], a.column.Levels = code, append(a.column.Levels, v.String())
	}
	return code
}

// readCategoriesAsNumbers does so if there are many and each is one. An age is stored as
// text where it was protected before any file had shown its type.
func (a *groupedAttribute) readCategoriesAsNumbers() bool {
	const mostCodes = 20 // up to this many, numbers may well be codes, which must not be banded
	if len(a.column.Levels) <= mostCodes {
		return false
	}
	numbers := map[int32]float64{-1: math.NaN()}
	for code, level := range a.column.Levels {
		x, err := strconv.ParseFloat(level, 64)
		if err != nil || math.IsInf(x, 0) {
			return false
		}
		numbers[int32(code)] = x
	}
	a.column.Numbers = mapSlice(a.column.Codes, func(code int32) float64 { return numbers[code] })
	a.column.Codes, a.column.Levels = nil, nil
	return true
}

// form makes the groups, and drops the attributes that no application has.
func (g *grouping) form() (err error) {
	if g.rows == 0 {
		g.attributes, g.warnings = nil, append(g.warnings, "there is no application to compare")
	}
	for _, a := range g.attributes {
		if a.column.Type != scorecard.Categorical || a.readCategoriesAsNumbers() {
			a.column.Type = scorecard.Numeric
		}
		if a.groups, err = evaluation.SegmentsOf(&a.column); err != nil {
			return err
		}
		if missing := g.rows - a.given; 2*missing >= g.rows {
			g.warnings = append(g.warnings, fmt.Sprintf("%s is missing in %d of %d applications; send it with each one, though no card reads it",
				a.column.Name, missing, g.rows))
		}
	}
	g.attributes = slices.DeleteFunc(g.attributes, func(a *groupedAttribute) bool { return a.given == 0 })
	return nil
}

// groupCounts counts one series of verdicts, such as an arm's, in every group.
type groupCounts struct {
	*grouping
	// heading holds the fields that all of its rows share.
	heading GroupFairness
	// card is nil where several cards gave the verdicts.
	card   *binding
	sums   [][]fairness.Group // by attribute
	points []float64          // reused by add
}

func (g *grouping) newCounts() *groupCounts {
	c := &groupCounts{grouping: g}
	for _, a := range g.attributes {
		c.sums = append(c.sums, mapSlice(a.groups.Names, func(name string) fairness.Group {
			return fairness.Group{Name: name, Unnamed: name == "(missing)" || name == "(other)"}
		}))
	}
	return c
}

// newGroupCounts returns empty counts for an arm.
func (r readTx) newGroupCounts(g *grouping, s champion.State, arm int) (c *groupCounts, err error) {
	c = g.newCounts()
	c.heading = GroupFairness{Model: s.Name(arm), Cutoff: describeCutoff(s.Arms[arm].Cutoff, s.Policy)}
	_, c.card, err = r.scorer(g.features, s.Arms[arm].Model)
	return c, err
}

// add counts the application that was collected at a row.
func (c *groupCounts) add(row int, approved bool, weight float64, values []scorecard.Value) {
	if c.card != nil {
		c.points = c.card.AppendPoints(c.points[:0], c.card.pick(values))
	}
	for i, a := range c.attributes {
		c.sums[i][a.groups.Of[row]].Add(approved, weight, c.points)
	}
}

func (c *groupCounts) compare() (rows []GroupFairness) {
	var features []string
	if c.card != nil {
		features = featuresOf(c.card.Card)
	}
	for i, a := range c.attributes {
		for _, found := range fairness.Compare(c.sums[i], features) {
			row := c.heading
			row.Attribute, row.Group, row.Reference = a.column.Name, found.Group, found.Reference
			row.Applications, row.Approved = found.Applications, found.Approved
			row.ApprovalRate, row.RateLow, row.RateHigh = found.Rate, found.RateLow, found.RateHigh
			row.Ratio, row.Low, row.High = found.Ratio, found.Low, found.High
			row.ScoreGap, row.Features = found.ScoreGap, orEmpty(mapSlice(found.Gaps, func(gap fairness.Gap) FeatureGap { return FeatureGap(gap) }))
			rows = append(rows, row)
		}
	}
	return rows
}
