package registry

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/internal/fairness"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// grouping counts series of verdicts, such as an arm's, by the groups of each of some attributes.
//
// Groups depend on all the values, so it keeps sums for each value, and adds those up at the end. Only an
// attribute with too many values for that, such as an income, takes a second scan once its bands are known.
type grouping struct {
	attributes []*groupedAttribute
	series     []verdictSeries
	// judge gives a part the application at a batch's row, if it counts, and then its verdicts.
	judge    func(part *groupingPart, b *scanBatch, row int)
	rows     int
	warnings []string
}

type verdictSeries struct {
	// heading holds the fields that all of its rows share.
	heading GroupFairness
	// card is nil where several cards gave the verdicts.
	card *binding
}

type groupedAttribute struct {
	feature
	position int
	census   *evaluation.Census
	given    int // how many rows have a value
	// groups is nil until they are formed. Then asNumbers says whether they take each category as a number.
	groups    *evaluation.Segmenter
	asNumbers bool
	// sums goes by series, and then by the value's position in the census, or once they are formed by group.
	sums [][]fairness.Group
}

func (r readTx) newGrouping(features *schema, by []string) (*grouping, error) {
	names, err := r.spellAsFeatures(byField, by)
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
	for _, name := range names {
		position := features.position(name)
		if position == absent && len(by) > 0 {
			return nil, fault.Invalid("%s names %.80q, which no application has; check its spelling", byField, name)
		}
		if position == absent {
			g.warnings = append(g.warnings, fmt.Sprintf("no application has the protected %q", name))
			continue
		}
		f := features.features[position]
		census := evaluation.NewCensus(f.format.Type == scorecard.Categorical, f.special)
		g.attributes = append(g.attributes, &groupedAttribute{feature: f, position: position, census: census})
	}
	return g, nil
}

// addSeries returns the new series' number.
func (g *grouping) addSeries(heading GroupFairness, card *binding) int {
	g.series = append(g.series, verdictSeries{heading, card})
	for _, a := range g.attributes {
		a.sums = append(a.sums, nil)
	}
	return len(g.series) - 1
}

// groupingPart holds one batch's applications until they are merged.
type groupingPart struct {
	*grouping
	cards []*binding // by series, cloned when first needed
	// values has each application's value of each attribute, and points each verdict's points for each feature.
	values   []scorecard.Value
	weights  []float64
	verdicts []groupedVerdict
	points   []float64
}

type groupedVerdict struct {
	application, series int
	approved            bool
	points              []float64
}

func (p *groupingPart) card(series int) *binding {
	if shared := p.series[series].card; shared != nil && p.cards[series] == nil {
		p.cards[series] = shared.clone()
	}
	return p.cards[series]
}

func (p *groupingPart) addApplication(values []scorecard.Value, weight float64) {
	p.weights = append(p.weights, weight)
	for _, a := range p.attributes {
		v := values[a.position]
		if x, isNumber := v.Float(); isNumber && a.format.Type == scorecard.Date {
			v = scorecard.Number(float64(time.Unix(int64(x), 0).UTC().Year())) // a date of birth is banded by its year
		}
		p.values = append(p.values, v)
	}
}

// addVerdict is about the application that was added last.
func (p *groupingPart) addVerdict(series int, approved bool, values []scorecard.Value) {
	verdict := groupedVerdict{application: len(p.weights) - 1, series: series, approved: approved}
	if card := p.card(series); card != nil {
		picked := card.pick(values)
		if cap(p.points)-len(p.points) < len(picked) {
			const verdictsPerAllocation = 128
			p.points = make([]float64, 0, verdictsPerAllocation*len(picked))
		}
		start := len(p.points)
		p.points = card.AppendPoints(p.points, picked)
		verdict.points = p.points[start:]
	}
	p.verdicts = append(p.verdicts, verdict)
}

// add is the accumulator.
func (g *grouping) add(b *scanBatch) (func() error, error) {
	rows := len(b.rows)
	part := &groupingPart{
		grouping: g, cards: make([]*binding, len(g.series)), values: make([]scorecard.Value, 0, rows*len(g.attributes)),
		weights: make([]float64, 0, rows), verdicts: make([]groupedVerdict, 0, 2*rows),
	}
	for i := range b.rows {
		g.judge(part, b, i)
	}
	return func() error {
		g.rows += len(part.weights)
		for i, a := range g.attributes {
			a.merge(part, i)
		}
		return nil
	}, nil
}

// merge adds a part, in which the attribute has the given place.
func (a *groupedAttribute) merge(part *groupingPart, place int) {
	cells := make([]int, len(part.weights))
	for application := range cells {
		v := part.values[application*len(part.attributes)+place]
		if a.groups != nil {
			cells[application] = a.groupOf(v)
			continue
		}
		cells[application] = a.census.Add(v, 1)
		if !v.IsMissing() {
			a.given++
		}
	}
	if a.groups == nil && !a.census.IsExact() {
		return
	}
	for _, v := range part.verdicts {
		cell := cells[v.application]
		for len(a.sums[v.series]) <= cell {
			a.sums[v.series] = append(a.sums[v.series], fairness.Group{})
		}
		a.sums[v.series][cell].Add(v.approved, part.weights[v.application], v.points)
	}
}

func (a *groupedAttribute) groupOf(v scorecard.Value) int {
	if a.asNumbers {
		v, _ = categoryAsNumber(v)
	}
	return a.groups.Of(v)
}

// finish follows the scan. It forms the groups, and drops the attributes that no application has.
func (g *grouping) finish(r readTx, scan record.Scan) error {
	if g.rows == 0 {
		g.attributes = nil
		g.warnings = append(g.warnings, "there is no application to compare")
	}
	again := *g
	again.attributes = nil
	for _, a := range g.attributes {
		if err := a.formGroups(); err != nil {
			return fmt.Errorf("grouping by %s: %w", a.name, err)
		}
		if !a.census.IsExact() {
			again.attributes = append(again.attributes, a)
		}
		if missing := g.rows - a.given; 2*missing >= g.rows {
			g.warnings = append(g.warnings, fmt.Sprintf("%s is missing in %d of %d applications; send it with each one, though no card reads it",
				a.name, missing, g.rows))
		}
	}
	g.attributes = slices.DeleteFunc(g.attributes, func(a *groupedAttribute) bool { return a.given == 0 })
	if again.attributes == nil {
		return nil
	}
	return r.scan(scan, again.add)
}

// formGroups turns the sums by value into sums by group, which are empty unless the census is exact.
func (a *groupedAttribute) formGroups() (err error) {
	census := a.census
	if numbers := a.censusOfNumbers(); numbers != nil {
		census = numbers
		a.asNumbers = true
	}
	if a.groups, err = census.Segmenter(); err != nil {
		return err
	}
	for series, byValue := range a.sums {
		a.sums[series] = mapSlice(a.groups.Names, func(name string) fairness.Group {
			return fairness.Group{Name: name, Unnamed: name == "(missing)" || name == "(other)"}
		})
		if !a.census.IsExact() {
			continue
		}
		for position, sum := range byValue {
			a.sums[series][a.groupOf(a.census.Counts[position].Value)].Merge(sum)
		}
	}
	return nil
}

// censusOfNumbers returns nil unless the attribute has many categories, and each is a number. An age
// is stored as text where it was protected before any file had shown its type.
func (a *groupedAttribute) censusOfNumbers() *evaluation.Census {
	const mostCodes = 20 // up to this many, numbers may well be codes, which must not be banded
	numbers, categories := evaluation.NewCensus(false, a.special), 0
	for _, count := range a.census.Counts {
		if count.Value.IsMissing() {
			continue
		}
		number, isNumber := categoryAsNumber(count.Value)
		if !isNumber || a.format.Type != scorecard.Categorical {
			return nil
		}
		numbers.Add(number, count.Rows)
		categories++
	}
	if categories <= mostCodes {
		return nil
	}
	return numbers
}

func categoryAsNumber(v scorecard.Value) (scorecard.Value, bool) {
	x, err := strconv.ParseFloat(v.String(), 64)
	if err != nil || math.IsInf(x, 0) {
		return scorecard.Value{}, false
	}
	return scorecard.Number(x), true
}

// compare returns the rows of one series.
func (g *grouping) compare(series int) []GroupFairness {
	var features []string
	if card := g.series[series].card; card != nil {
		features = featuresOf(card.Card)
	}
	rows := []GroupFairness{}
	for _, a := range g.attributes {
		for _, found := range fairness.Compare(a.sums[series], features) {
			heading := g.series[series].heading
			rows = append(rows, GroupFairness{
				Model: heading.Model, Cutoff: heading.Cutoff, Shadow: heading.Shadow,
				Attribute: a.name, Group: found.Group, Reference: found.Reference,
				Applications: found.Applications, Approved: found.Approved,
				ApprovalRate: found.Rate, RateLow: found.RateLow, RateHigh: found.RateHigh,
				Ratio: found.Ratio, Low: found.Low, High: found.High,
				ScoreGap: found.ScoreGap, Features: orEmpty(mapSlice(found.Gaps, func(gap fairness.Gap) FeatureGap { return FeatureGap(gap) })),
			})
		}
	}
	return rows
}
