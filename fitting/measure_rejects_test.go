package fitting

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/scorecard"
)

var (
	measureSeeds = flag.Int("seeds", 0, "measure the strategies under simulated lenders, with so many shuffles of each portfolio")
	measured     = flag.String("strategies", "ignore,anchored", "the strategies to measure, as measuredOptions reads them")
)

// A lenderModel is a ridge logistic regression on normal scores and indicators. It
// shares no code with the smooth fit, whose strategies it is there to test.
type lenderModel struct {
	x      glm.Matrix
	owners []int // each term's column of the Dataset
	own    Dataset
}

// newLenderModel lets the lender learn from the rows that own marks.
func newLenderModel(d *Dataset, own []bool) *lenderModel {
	m := &lenderModel{x: glm.Matrix{Len: len(d.Labels)}}
	for row, label := range d.Labels {
		m.own.Labels, m.own.Weights = append(m.own.Labels, label), append(m.own.Weights, indicator(own[row]))
	}
	add := func(column int, value func(row int) float64) {
		values := make([]float64, m.x.Len)
		for row := range values {
			values[row] = value(row)
		}
		if floats.Max(values) > floats.Min(values) {
			m.x.Terms, m.owners = append(m.x.Terms, glm.Term{Values: values}), append(m.owners, column)
		}
	}
	for j, c := range d.Columns {
		add(j, func(row int) float64 { return indicator(c.isMissing(row)) })
		if c.Type == scorecard.Numeric {
			ranks := midRanks(c.Numbers)
			add(j, func(row int) float64 { return distuv.UnitNormal.Quantile(ranks[row]) })
			if last := len(m.owners) - 1; last >= 0 && m.owners[last] == j {
				floats.Scale(1/stat.StdDev(m.x.Terms[last].Values, nil), m.x.Terms[last].Values)
			}
			continue
		}
		byLevel := c.countLevels(newSample(d, d.Labels, nil))[1:]
		common := (&feature{Column: &c}).commonLevels(byLevel, 10, financedRows)
		for _, level := range common[:min(len(common), 40)] {
			add(j, func(row int) float64 { return indicator(int(c.Codes[row]) == level) })
		}
	}
	return m
}

// midRanks returns each value's middle rank from 0 to 1, and a half for NaN.
func midRanks(values []float64) []float64 {
	sorted := slices.DeleteFunc(slices.Sorted(slices.Values(values)), math.IsNaN)
	ranks := slices.Repeat([]float64{0.5}, len(values))
	for row, x := range values {
		if !math.IsNaN(x) {
			low, _ := slices.BinarySearch(sorted, x)
			high, _ := slices.BinarySearch(sorted, math.Nextafter(x, math.Inf(1)))
			ranks[row] = float64(low+high) / float64(2*len(sorted))
		}
	}
	return ranks
}

// card returns coefficients of risk on the given columns alone.
func (m *lenderModel) card(t *testing.T, columns []int) []float64 {
	problem, used := glm.Problem{X: glm.Matrix{Len: m.x.Len}, Weights: m.own.Weights}, []int{0}
	for k, owner := range m.owners {
		if slices.Contains(columns, owner) {
			problem.X.Terms, used = append(problem.X.Terms, m.x.Terms[k]), append(used, k+1)
		}
	}
	problem.Penalty = mat.NewDense(len(used), len(used), nil)
	for j := 1; j < len(used); j++ {
		problem.Penalty.Set(j, j, 1)
	}
	for _, label := range m.own.Labels {
		problem.Y = append(problem.Y, indicator(label == Bad))
	}
	fit, err := glm.Fit(t.Context(), problem)
	if err != nil {
		t.Fatal(err)
	}
	return widen(fit.Beta, used, m.x.Width())
}

// A simulatedLender declines by risk, and alone sees the hidden columns.
type simulatedLender struct {
	name     string
	sensible bool
	risk     []float64
	hidden   []string
}

func simulatedLenders(t *testing.T, p portfolio, own []bool, rng *rand.Rand) []simulatedLender {
	m, n := newLenderModel(p.loans, own), len(own)
	single, power := map[int][]float64{}, map[int]float64{}
	for _, column := range slices.Compact(slices.Clone(m.owners)) {
		single[column] = m.x.Index(m.card(t, []int{column}))
		power[column] = giniOf(single[column], p.loans.Labels, own)
	}
	best := slices.SortedStableFunc(slices.Values(slices.Sorted(maps.Keys(power))),
		func(a, b int) int { return cmp.Compare(power[b], power[a]) })
	whole := m.card(t, best)
	full, wrongSigns, arbitrary := m.x.Index(whole), slices.Clone(whole), make([]float64, len(whole))
	for k, owner := range m.owners {
		arbitrary[k+1] = rng.NormFloat64()
		if owner == best[1] || owner == best[3] {
			wrongSigns[k+1] *= -1
		}
	}
	noisy, chance, rules, deviation := make([]float64, n), make([]float64, n), make([]float64, n), stat.StdDev(full, nil)
	for row := range n {
		noisy[row], chance[row] = full[row]/deviation+0.5*rng.NormFloat64(), rng.NormFloat64()
	}
	for _, column := range best[:4] {
		for row, rank := range midRanks(single[column]) {
			rules[row] = max(rules[row], rank)
		}
	}
	lenders := []simulatedLender{
		{"card", true, full, nil},
		{"thin card", true, m.x.Index(m.card(t, best[:3])), nil},
		{"hidden feature", true, full, []string{p.loans.Columns[best[0]].Name}},
		{"noisy card", true, noisy, nil},
		{"rules", true, rules, nil},
		{"two wrong signs", false, m.x.Index(wrongSigns), nil},
		{"random card", false, m.x.Index(arbitrary), nil},
		{"chance", false, chance, nil},
	}
	if c, err := p.loans.numericScoreColumn(p.realScore); err == nil {
		risk := make([]float64, n)
		for row, score := range c.Numbers {
			if !math.IsNaN(score) {
				risk[row] = -score
			}
		}
		lenders = append(lenders, simulatedLender{"real score", true, risk, nil})
	}
	return lenders
}

func giniOf(risk []float64, labels []Label, rows []bool) float64 {
	s := newSample(&Dataset{}, labels, rows)
	scores := make([]float64, s.len())
	for unit, row := range s.rows {
		scores[unit] = -risk[row]
	}
	return rankExactly(scores, s).performance(func(float64) float64 { return 0.5 }).Gini
}

// A lenderCase is how one strategy did under one lender.
type lenderCase struct {
	portfolio, lender, strategy string
	sensible, tuned             bool
	accepted                    float64
	Performance
	lead      float64 // in Gini, over the first strategy measured
	riskRatio float64 // the rejects' predicted bad rate over their real one
	warned    bool
	features  int
}

// measureLenders gives 15% of a portfolio's loans to the lender to learn from, 55% to
// training and 30% to the test.
func measureLenders(t *testing.T, p portfolio, seed uint64) (cases []lenderCase) {
	const mostRows = 10_000
	rng := random(seed, p.name)
	order := rng.Perm(len(p.loans.Labels))
	p.loans = p.loans.subset(order[:min(len(order), mostRows)])
	n := len(p.loans.Labels)
	part := func(from, to int) []bool {
		return rowMask(n, func(row int) bool { return row%20 >= from && row%20 < to })
	}
	train, test := part(3, 14), part(14, 20)
	fit := func(labels []Label, name string, lender simulatedLender) (c lenderCase) {
		o := measuredOptions(name)
		o.Exclude = append(o.Exclude, lender.hidden...)
		strategy := o.Strategies[0]
		view := featureView{columns: withOldScore(p.loans, numeric("", lender.risk)).Columns, options: o.WithDefaults()}
		s, err := view.develop(t.Context(), labels, train).stateFor(strategyNamed(strategy))
		var e *estimate
		if err == nil {
			e, err = s.estimate(strategyNamed(strategy))
		}
		if err != nil { // counts as no card at all
			known := newSample(p.loans, labels, train).total
			c.Performance = rankExactly(make([]float64, newSample(p.loans, p.loans.Labels, test).len()), newSample(p.loans, p.loans.Labels, test)).
				performance(func(float64) float64 { return min(max(known.Bad/known.Weight(), 1e-4), 1) })
			c.warned = true
			return c
		}
		card, err := s.card(e)
		if err != nil {
			t.Fatal(err)
		}
		c.Performance = s.rank(card, newSample(s.data, p.loans.Labels, test)).performance(card.PBad)
		hidden := newSample(s.data, p.loans.Labels, rowMask(n, func(row int) bool { return train[row] && labels[row] == Unknown }))
		for _, score := range s.scores(card, hidden) {
			c.riskRatio += card.PBad(score) / hidden.total.Bad
		}
		c.warned, c.features = len(e.warnings) > 0, len(s.features)
		return c
	}
	oracles := map[int]lenderCase{}
	for _, lender := range simulatedLenders(t, p, part(0, 3), rng) {
		if _, known := oracles[len(lender.hidden)]; !known && strings.Contains(*measured, "ignore") {
			oracles[len(lender.hidden)] = fit(p.loans.Labels, "ignore", lender)
		}
		queue := shuffled(train, rng)
		slices.SortStableFunc(queue, func(a, b int32) int { return cmp.Compare(lender.risk[a], lender.risk[b]) })
		for _, accepted := range []float64{0.7, 0.4} {
			known := make([]Label, n)
			for _, row := range queue[:int(accepted*float64(len(queue)))] {
				known[row] = p.loans.Labels[row]
			}
			first := len(cases)
			add := func(strategy string, c lenderCase) {
				c.portfolio, c.tuned, c.lender, c.sensible, c.accepted, c.strategy = p.name, p.tuned, lender.name, lender.sensible, accepted, strategy
				cases = append(cases, c)
				cases[len(cases)-1].lead = c.Gini - cases[first].Gini
			}
			for strategy := range strings.SplitSeq(*measured, ",") {
				add(strategy, fit(known, strategy, lender))
			}
			add("(lender)", lenderCase{Performance: Performance{Gini: giniOf(lender.risk, p.loans.Labels, test)}})
			add("(oracle)", oracles[len(lender.hidden)])
		}
	}
	return cases
}

// TestMeasureStrategiesUnderSimulatedLenders prints the table of docs/evidence/strategies.md.
func TestMeasureStrategiesUnderSimulatedLenders(t *testing.T) {
	if *measureSeeds == 0 {
		t.Skip("a measurement; ask for it with -seeds")
	}
	groups := map[string][]lenderCase{}
	for _, p := range publicPortfolios(t) {
		for seed := range *measureSeeds {
			for _, c := range measureLenders(t, p, uint64(seed+1)) {
				set := map[bool]string{true: "tuned", false: "fresh"}[c.tuned]
				keys := []string{set + ", senseless"}
				if c.sensible {
					keys = []string{set + ", sensible", "portfolio " + c.portfolio, "lender " + c.lender}
				}
				for _, key := range keys {
					key = fmt.Sprintf("%-24s %-15s", key, c.strategy)
					groups[key] = append(groups[key], c)
				}
				if c.lead < -0.05 && strings.HasPrefix(c.strategy, anchoredStrategy) {
					t.Logf("far below: %s, %s, %s at %g: %.3f, warned %v", c.strategy, c.portfolio, c.lender, c.accepted, c.lead, c.warned)
				}
			}
		}
	}
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		var gini, logScore, warned, features, worst, riskRatio float64
		for _, c := range groups[key] {
			gini, logScore, worst = gini+c.Gini, logScore+c.LogScore, min(worst, c.lead)
			riskRatio += c.riskRatio
			warned, features = warned+indicator(c.warned), features+float64(c.features)
		}
		n := float64(len(groups[key]))
		t.Logf("%s gini %.4f  log score %.4f  rejects' risk %.2f  worst lead %.3f  warned %.2f  features %.1f",
			key, gini/n, logScore/n, riskRatio/n, worst, warned/n, features/n)
	}
}
