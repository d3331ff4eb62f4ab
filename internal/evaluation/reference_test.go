package evaluation

import (
	"math"
	"testing"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// identityCard scores an applicant as their one value.
func identityCard(t *testing.T, link scorecard.Link) *scorecard.Card {
	t.Helper()
	card, err := scorecard.New(scorecard.Definition{Scaling: scorecard.DefaultScaling(), Link: link, Features: []scorecard.Feature{{
		Name: "x", Type: scorecard.Numeric, Slope: 1, Bins: []scorecard.Bin{{Kind: scorecard.RangeBin}, {Kind: scorecard.MissingBin}},
	}}})
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func pBadAt(score float64) float64 { return 1 / (1 + 50*math.Exp2((score-600)/20)) }

func labelOf(bad bool) fitting.Label {
	if bad {
		return fitting.Bad
	}
	return fitting.Good
}

var fiveToOne = Economics{Gain: 1, Loss: 5}

// referenceLoans are those of testdata/reference.R. Their scores have many ties.
func referenceLoans() (sample Sample, a, b Model, weights []float64) {
	a, b = Model{Name: "a", PBad: pBadAt}, Model{Name: "b", PBad: pBadAt}
	for i := 1; i <= 400; i++ {
		centred := func(step int) float64 { return float64(i*step%1009)/1009 - 0.5 }
		score := math.RoundToEven(530 + 90*centred(37))
		a.Scores, b.Scores = append(a.Scores, score), append(b.Scores, math.RoundToEven(530+60*centred(37)+70*centred(211)))
		sample.Labels = append(sample.Labels, labelOf(float64((i*i*31+i*7)%1009)/1009 < pBadAt(530+1.6*(score-530))))
		weights = append(weights, float64(1+i%4))
	}
	return sample, a, b, weights
}

func compare(t *testing.T, sample Sample, segments *Segments, models ...Model) []Result {
	t.Helper()
	results, err := Compare(sample, models, fiveToOne, segments)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.12g, want %.12g", what, got, want)
	}
}

func TestIntervalsMatchR(t *testing.T) {
	sample, a, b, _ := referenceLoans()
	results := compare(t, sample, nil, a, b)
	first, d := results[0], results[1].Difference
	for what, pair := range map[string][2]float64{
		"bads": {float64(first.Bad), 114}, "Gini": {*first.Gini, 0.685314685315}, "profit": {first.Profit, 0.27},
		"Gini's low": {*first.GiniLow, 0.596725352241}, "Gini's high": {*first.GiniHigh, 0.757399966465},
		"bad rate's low": {first.BadRateLow, 0.242428669173}, "bad rate's high": {first.BadRateHigh, 0.330669840325},
		"Gini difference's low": {d.Gini.Low, -0.343970938204}, "Gini difference's high": {d.Gini.High, -0.154740876298},
		"Brier difference's low": {d.Brier.Low, 0.0124503177988}, "Brier difference's high": {d.Brier.High, 0.0353913952814},
		"log score difference's low": {d.LogScore.Low, 0.0415371256856}, "log score difference's high": {d.LogScore.High, 0.102932627517},
		"profit difference's low": {d.Profit.Low, -0.324694674679}, "profit difference's high": {d.Profit.High, -0.0753053253211},
	} {
		near(t, what, pair[0], pair[1], 1e-10)
	}
}

func TestCalibrationLineMatchesR(t *testing.T) {
	sample, a, _, weights := referenceLoans()
	sample.Weights = weights
	r, err := Recalibrate(identityCard(t, scorecard.Logit), sample, a.Scores)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "intercept", r.Intercept.Estimate, -1.23958862542, 1e-7)
	near(t, "slope", r.Slope.Estimate, 1.84427633546, 1e-7)
	near(t, "intercept's error", r.Intercept.StdError, 0.238326206885, 1e-6)
	near(t, "slope's error", r.Slope.StdError, 0.198893564845, 1e-6)
}
