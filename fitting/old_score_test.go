package fitting

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/internal/fault"
)

// A scoredWorld is applicants whose lender also knew something that the columns lack, and financed the better half.
type scoredWorld struct {
	data  *Dataset // without the score
	score []float64
	pBad  []float64 // the truth
}

func newScoredWorld(seed uint64, n int) scoredWorld {
	rng := rand.New(rand.NewPCG(seed, 7))
	w := scoredWorld{data: world(seed, n, make([]float64, 4), nil)}
	for row := range n {
		x := func(j int) float64 { return w.data.Columns[j].Numbers[row] }
		score := 0.5*x(0) - 0.3*x(1) + 0.2*x(2) + 0.8*rng.NormFloat64()
		w.score, w.pBad = append(w.score, score), append(w.pBad, glm.Logistic(-1.5-score))
		w.data.Labels[row] = map[bool]Label{true: Bad, false: Good}[rng.Float64() < w.pBad[row]]
		if score < 0 {
			w.data.Labels[row] = Unknown
		}
	}
	return w
}

func (w scoredWorld) rejectsBadRate() float64 {
	var rates []float64
	for row, label := range w.data.Labels {
		if label == Unknown {
			rates = append(rates, w.pBad[row])
		}
	}
	return stat.Mean(rates, nil)
}

var withScore = Options{Strategies: []string{anchoredStrategy}, ScoreColumn: oldScoreName}

func (w scoredWorld) fit(t *testing.T, score Column) Model {
	t.Helper()
	return mustFit(t, withOldScore(w.data, score), withScore).Models[0]
}

func (w scoredWorld) numbers(value func(row int, score float64) float64) Column {
	values := make([]float64, len(w.score))
	for row, score := range w.score {
		values[row] = value(row, score)
	}
	return numeric("", values)
}

// grades cuts the score into equal groups, the safest first.
func (w scoredWorld) grades(names ...string) Column {
	cells := make([]string, len(w.score))
	for row, score := range w.score {
		cells[row] = names[int(distuv.UnitNormal.CDF(-score)*float64(len(names)))]
	}
	return categories("", cells)
}

func TestTheOldScoreGetsTheRejectsRiskRight(t *testing.T) {
	w := newScoredWorld(1, 12_000)
	truth := w.rejectsBadRate()
	plain := mustFit(t, w.data, Options{Strategies: []string{anchoredStrategy}})
	if inferred := *plain.Models[0].Report.Metrics.InferredBadRate; inferred > 0.6*truth {
		t.Fatalf("the world is too easy: %.3f of %.3f without the score", inferred, truth)
	}
	wantMention(t, plain.Warnings, "far too low", "--score-column")
	for name, score := range map[string]Column{
		"points":        w.numbers(func(_ int, s float64) float64 { return math.Round(650 + 40*s) }),
		"a probability": w.numbers(func(_ int, s float64) float64 { return glm.Logistic(-3 - 2*s) }),
		"ratings":       w.grades("AAA", "AA+", "AA", "A", "A-", "BBB", "BB", "B", "CCC", "C"),
		"tiers":         w.grades("tier 12", "tier 11", "tier 10", "tier 9", "tier 8", "tier 7", "tier 6", "tier 5"),
		"words":         w.grades("superb", "excellent", "good", "fair", "weak", "poor", "awful", "dire"),
		"a third lack it": w.numbers(func(row int, s float64) float64 {
			return map[bool]float64{true: math.NaN(), false: s}[row%3 == 0]
		}),
	} {
		m := w.fit(t, score)
		wantNear(t, name+": the rejects' bad rate", *m.Report.Metrics.InferredBadRate, truth, 0.2*truth)
		if slices.Contains(featureNames(m.Card), oldScoreName) || m.Report.Diagnostics["score_trust"] != 1 {
			t.Errorf("%s: the card has %v, and the diagnostics are %v", name, featureNames(m.Card), m.Report.Diagnostics)
		}
		wantNoMention(t, m.Warnings, "far too low")
	}
}

func TestOnlyTheOrderOfTheOldScoreCounts(t *testing.T) {
	w := newScoredWorld(2, 3000)
	up := w.fit(t, numeric("", w.score))
	down := w.fit(t, w.numbers(func(_ int, s float64) float64 { return math.Exp(-s) }))
	if up.Card.Digest() != down.Card.Digest() {
		t.Error("a score that runs the other way gives another card")
	}
}

func TestGradesAreOrderedAsTheirNamesMean(t *testing.T) {
	for _, names := range [][]string{
		{"A1", "A2", "A10", "B1", "G5"}, {"Aaa", "Aa1", "Aa2", "A1", "Baa3", "Ba1", "B2", "Caa", "C"}, {"AA", "A+", "A", "A-", "B", "E", "HR"},
		{"<580", "580-619", "620-699", "700+"}, {"Grade 1", "Grade 2", "Grade 10"},
	} {
		if codes := parseGrades(names); codes == nil || !slices.IsSortedFunc(codes, gradeCode.compare) {
			t.Errorf("%v are read as %v", names, codes)
		}
	}
	if codes := parseGrades([]string{"low", "medium", "high"}); codes != nil {
		t.Errorf("words are read as %v", codes)
	}
}

func TestASenselessScoreIsTrustedNoMoreThanTheLoansBearOut(t *testing.T) {
	noise := world(5, 4000, []float64{0, 0}, nil).Columns[0]
	decidedByNoise := world(1, 4000, usualBeta, nil)
	for row, x := range noise.Numbers {
		if x < 0 {
			decidedByNoise.Labels[row] = Unknown
		}
	}
	for name, d := range map[string]*Dataset{"the lender went by it": decidedByNoise,
		"the lender did not": world(1, 4000, usualBeta, cutOffOn(1, -1))} {
		plain := mustFit(t, d, Options{Strategies: []string{anchoredStrategy}}).Models[0].Report.Metrics
		m := mustFit(t, withOldScore(d, noise), withScore).Models[0]
		wantNear(t, name+": the rejects' bad rate", *m.Report.Metrics.InferredBadRate, *plain.InferredBadRate, 0.04)
		wantNear(t, name+": Gini", m.Report.Metrics.Gini, plain.Gini, 0.01)
		wantMention(t, m.Warnings, "do not bear out the old score")
	}
}

func TestTheOldScoreStaysOffTheCard(t *testing.T) {
	w := newScoredWorld(3, 3000)
	d, o := withOldScore(w.data, numeric("", w.score)), withScore
	o.Spec = &Spec{Derived: map[string]string{"twice": "2 * old"}, Features: []FeatureSpec{{Name: "x1"}, {Name: "old"}, {Name: "twice"}}}
	result := mustFit(t, d, o)
	if names := featureNames(result.Models[0].Card); !slices.Equal(names, []string{"x1"}) {
		t.Errorf("the card has %v", names)
	}
	wantMention(t, result.Warnings, "old is left out", "twice is left out")

	d.Columns = append(d.Columns, w.grades("A", "B", "C", "D", "E", "F"))
	d.Columns[len(d.Columns)-1].Name = "grade"
	wantMention(t, mustFit(t, d, withScore).Warnings, "grade is on the card", "another form of the old score")
}

func TestAScoreThatTellsNothingIsNamed(t *testing.T) {
	w := newScoredWorld(3, 2000)
	for phrase, value := range map[string]func(int, float64) float64{
		"no reject has one":     func(_ int, s float64) float64 { return math.Sqrt(s) },
		"no loan has one":       func(_ int, s float64) float64 { return math.Sqrt(-s) },
		"the same for everyone": func(int, float64) float64 { return 1 },
	} {
		wantMention(t, w.fit(t, w.numbers(value)).Warnings, "nothing is learnt", phrase)
	}
	var many []string
	for i := range 300 {
		many = append(many, fmt.Sprint("g", i))
	}
	wantRefusal(t, withOldScore(w.data, w.grades(many...)), withScore, "--score-column", "too many")
}

func TestAFitSuggestsAColumnThatLooksLikeTheOldScore(t *testing.T) {
	w := newScoredWorld(4, 2000)
	for _, score := range []Column{numeric("", w.score), w.grades("A", "B", "C", "D", "E", "F")} {
		d := withOldScore(w.data, score)
		wantMention(t, mustFit(t, d, Options{Exclude: []string{oldScoreName}}).Warnings, "old looks like", "--score-column",
			"--strategy anchored")
	}
	wantNoMention(t, mustFit(t, w.data, Options{}).Warnings, "looks like")
}

// The labels are many and smooth, and must not make the card look more certain than it is.
func TestStandardErrorsThroughTheOldScoreCoverTheSpreadOfRefits(t *testing.T) {
	var estimates, stdErrors []float64
	for seed := range uint64(20) {
		w := newScoredWorld(seed, 2500)
		first := w.fit(t, numeric("", w.score)).Report.Coefficients[1]
		estimates, stdErrors = append(estimates, first.Estimate), append(stdErrors, first.StdError)
	}
	if ratio := stat.Mean(stdErrors, nil) / stat.StdDev(estimates, nil); ratio < 0.8 || ratio > 2.5 {
		t.Errorf("the standard error is %.2f times the spread", ratio)
	}
}

func TestCutOffsCountTheRejectsThatTheyWouldApprove(t *testing.T) {
	w := newScoredWorld(1, 12_000)
	m := w.fit(t, numeric("", w.score))
	scores, _ := scoreRows(t, m.Card, w.data)
	for _, g := range m.Report.Gains[3:] {
		var truth []float64
		var rejects float64
		for row, score := range scores {
			if score >= g.Cutoff-1e-6 {
				truth = append(truth, w.pBad[row])
				rejects += indicator(w.data.Labels[row] == Unknown)
			}
		}
		rate := stat.Mean(truth, nil)
		wantNear(t, fmt.Sprintf("the expected bad rate at %g", g.Cutoff), *g.ExpectedBadRate, rate, 0.15*rate)
		wantNear(t, "the rejects' share", g.RejectShare, rejects/float64(len(truth)), 1e-9)
		if !(g.BadRate < *g.ExpectedBadRate && *g.ExpectedBadRate < g.IfWorse[0].BadRate && g.IfWorse[0].BadRate < g.IfWorse[2].BadRate) {
			t.Errorf("the bad rates are out of order in %+v", g)
		}
	}
}

// Few rows, odd weights, and scores that are coarse, mostly missing or extreme must give a report that can be stored, or a refusal.
func TestAnAwkwardOldScoreNeverBreaksAFit(t *testing.T) {
	fitted := 0
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 3))
		w := newScoredWorld(seed, 30+rng.IntN(500))
		present, unit := []float64{1, 0.5, 0.02}[rng.IntN(3)], []float64{1e-300, 0.1, 3, 1e300}[rng.IntN(4)]
		score := w.numbers(func(_ int, s float64) float64 {
			return map[bool]float64{true: unit * math.Ceil(s/min(max(unit, 0.01), 3)), false: math.NaN()}[rng.Float64() < present]
		})
		if seed%3 == 0 {
			score = w.grades([]string{"A", "é", "12", "<5", "éa", "Z9"}[:2+rng.IntN(5)]...)
		}
		d, o := withOldScore(w.data, score), withScore
		for range len(d.Labels) * int(seed%2) {
			d.Weights = append(d.Weights, math.Exp(2*rng.NormFloat64()))
		}
		o.Holdout = []float64{0, 0.3}[rng.IntN(2)]
		result, err := Fit(t.Context(), d, o)
		if fault.OfRequest(err) {
			continue
		}
		if err == nil {
			_, err = json.Marshal(result.Models[0].Report)
		}
		if err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
		fitted++
	}
	if fitted < 16 {
		t.Errorf("only %d were fitted", fitted)
	}
}
