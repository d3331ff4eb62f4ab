package evaluation

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// Good loans score higher by a known amount, so the true Ginis are known. They are
// also undersampled unevenly, and weighted to make up for it.
func TestIntervalsCoverTheTruthUnderWeights(t *testing.T) {
	const trials = 600
	random := rand.New(rand.NewPCG(1, 2))
	trueGini := func(gap, sd float64) float64 { return 2*distuv.UnitNormal.CDF(gap/sd/math.Sqrt2) - 1 }
	giniA, giniB := trueGini(1.2, 1), trueGini(1.2, math.Hypot(1, 0.7))
	var covered, coveredDifference float64
	for range trials {
		sample, a, b := Sample{}, Model{PBad: pBadAt}, Model{PBad: pBadAt}
		for i := range 500 {
			bad, score, weight := i < 50, random.NormFloat64(), 1.0
			if !bad {
				score += 1.2
			}
			if !bad && score > 1 {
				weight = 5
			}
			if random.Float64() < 1/weight {
				sample.Labels, sample.Weights = append(sample.Labels, labelOf(bad)), append(sample.Weights, weight)
				a.Scores, b.Scores = append(a.Scores, score), append(b.Scores, score+0.7*random.NormFloat64())
			}
		}
		results := compare(t, sample, nil, a, b)
		if *results[0].GiniLow <= giniA && giniA <= *results[0].GiniHigh {
			covered++
		}
		if d := results[1].Difference.Gini; d.Low <= giniB-giniA && giniB-giniA <= d.High {
			coveredDifference++
		}
	}
	near(t, "coverage of the Gini", covered/trials, 0.95, 0.025)
	near(t, "coverage of the difference", coveredDifference/trials, 0.95, 0.025)
}

func TestCutoffsAndBandsOfASmallSample(t *testing.T) {
	const good, bad, reject = fitting.Good, fitting.Bad, fitting.Unknown
	sample := Sample{
		Labels:  []fitting.Label{good, bad, good, reject, bad, reject},
		Weights: []float64{2, 1, 1, 3, 1, 2}, Amounts: []float64{10, 1, 20, 0, 2, 0},
	}
	r := compare(t, sample, nil, Model{Scores: []float64{600, 550, 550, 560, 500, 400}, PBad: pBadAt})[0]
	want := []Cutoff{
		{Score: 600, ApprovalRate: 0.2, LoansKept: 0.4, BadRate: 0, Profit: 20.0 / 5},
		{Score: 550, ApprovalRate: 0.7, LoansKept: 0.8, BadRate: 0.25, Profit: 35.0 / 5},
		{Score: 500, ApprovalRate: 0.8, LoansKept: 1, BadRate: 0.4, Profit: 25.0 / 5},
	}
	if diff := cmp.Diff(want, r.Cutoffs, cmpopts.IgnoreFields(Cutoff{}, "PBad"), cmpopts.EquateApprox(0, 1e-12)); diff != "" {
		t.Error(diff)
	}
	near(t, "profit at break-even", r.Profit, 7, 1e-12)
	near(t, "Gini", *r.Gini, 5.0/6, 1e-12)
	if len(r.Bands) != 3 || r.Bands[1].Rows != 2 || r.Bands[1].BadRate != 0.5 || r.Bands[1].Predicted != pBadAt(550) || r.Rows != 4 {
		t.Errorf("%d loans in the bands %+v", r.Rows, r.Bands)
	}
}

func TestASegmentIsMeasuredAsIfAlone(t *testing.T) {
	sample, a, b, weights := referenceLoans()
	sample.Weights = weights
	segments := &Segments{Names: []string{"first", "empty", "rest"}, Of: slices.Concat(make([]int32, 150), slices.Repeat([]int32{2}, 250))}
	got := compare(t, sample, segments, a, b)[1].Segments
	a.Scores, b.Scores = a.Scores[150:], b.Scores[150:]
	alone := compare(t, Sample{Labels: sample.Labels[150:], Weights: weights[150:]}, nil, a, b)[1]
	if len(got) != 2 {
		t.Fatalf("%d segments, want the two that have loans", len(got))
	}
	if diff := cmp.Diff(SegmentFigures{"rest", alone.Figures}, got[1]); diff != "" {
		t.Error(diff)
	}
}

func TestTinySamplesClaimNoCertainty(t *testing.T) {
	const good, bad = fitting.Good, fitting.Bad
	for _, c := range []struct {
		labels    []fitting.Label
		low, high float64
	}{
		{[]fitting.Label{good}, math.NaN(), 0},
		{[]fitting.Label{bad, bad}, math.NaN(), 0},
		{[]fitting.Label{good, bad, good}, -1, 1},
		{[]fitting.Label{bad, bad, good, good}, 2*math.Sqrt(0.025) - 1, 1},
		{[]fitting.Label{good, good, bad, bad}, -1, 1 - 2*math.Sqrt(0.025)},
	} {
		model := Model{Scores: []float64{500, 510, 520, 530}[:len(c.labels)], PBad: pBadAt}
		results := compare(t, Sample{Labels: c.labels}, nil, model, model)
		if _, err := json.Marshal(results); err != nil {
			t.Errorf("%v: %v", c.labels, err)
		}
		if r := results[0]; math.IsNaN(c.low) != (r.Gini == nil) {
			t.Errorf("%v: the Gini is %v", c.labels, r.Gini)
		} else if r.Gini != nil {
			near(t, "low", *r.GiniLow, c.low, 1e-12)
			near(t, "high", *r.GiniHigh, c.high, 1e-12)
		}
	}
}

// sizes counts the rows of each segment that has any.
func sizes(s *Segments) map[string]int {
	counts := map[string]int{}
	for _, segment := range s.Of {
		counts[s.Names[segment]]++
	}
	return counts
}

func TestSegmentsNameNoRareValue(t *testing.T) {
	var incomes []float64
	for i := range 100 {
		incomes = append(incomes, 10000.5+1000*float64(i))
	}
	for _, c := range []struct {
		column fitting.Column
		want   map[string]int
	}{
		{fitting.Column{Type: scorecard.Categorical, Levels: []string{"Jo Bloggs", "rent"}, Codes: []int32{1, 1, 1, 1, 1, 0, -1}},
			map[string]int{"rent": 5, "(other)": 1, "(missing)": 1}},
		{fitting.Column{Type: scorecard.Numeric, Numbers: []float64{36, 36, 36, 36, 36, 61, math.NaN()}},
			map[string]int{"36": 5, "(other)": 1, "(missing)": 1}},
		{fitting.Column{Type: scorecard.Numeric, Numbers: append(incomes, -9), Special: []float64{-9}},
			map[string]int{"(-inf, 30000)": 20, "[30000, 50000)": 20, "[50000, 70000)": 20, "[70000, 90000)": 20, "[90000, inf)": 20,
				"-9": 1}},
	} {
		segments, err := SegmentsOf(&c.column)
		if err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(c.want, sizes(segments)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestSegmentsByPeriod(t *testing.T) {
	april := time.Date(2025, 4, 1, 0, 0, 0, 0, time.UTC).Unix()
	if diff := cmp.Diff(map[string]int{"2025-Q1": 1, "2025-Q2": 2},
		sizes(SegmentsByPeriod("quarter", []int64{april, april - 1, april + 1}))); diff != "" {
		t.Error(diff)
	}
}
