package fitting

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/fitting/internal/glm"
	"github.com/scorebook/scorebook/scorecard"
)

// giniOn measures a card on fresh loans.
func giniOn(t *testing.T, card *scorecard.Card, loans *Dataset) float64 {
	t.Helper()
	_, pBad := scoreRows(t, card, loans)
	measured, err := Evaluate(pBad, loans.Labels, nil)
	if err != nil {
		t.Fatal(err)
	}
	return measured.Gini
}

func pointsOf(card *scorecard.Card, name string) (byLabel map[string]float64, ranges []float64) {
	byLabel = map[string]float64{}
	for _, f := range card.Definition().Features {
		for _, bin := range f.Bins {
			if f.Name == name {
				byLabel[bin.Label()] = bin.Points
			}
			if f.Name == name && bin.Kind == scorecard.RangeBin {
				ranges = append(ranges, bin.Points)
			}
		}
	}
	return byLabel, ranges
}

func TestThreeRealFeaturesAreFoundAmongMany(t *testing.T) {
	for columns, seeds := range map[int]uint64{200: 5, 2000: 1} {
		beta := append([]float64{1.5, 0.9, -0.7, 0.5}, make([]float64, columns-3)...)
		fresh := world(99, 4000, beta, nil)
		var among, alone, kept float64
		for seed := range seeds {
			d := world(seed, 1500, beta, nil)
			all := mustFit(t, d, Options{})
			among, kept = among+giniOn(t, all.Models[0].Card, fresh), kept+float64(len(all.Summary.Spec.Features))
			alone += giniOn(t, mustFit(t, d, Options{Features: []string{"x1", "x2", "x3"}}).Models[0].Card, fresh)
		}
		t.Logf("of %d columns, kept %.1f: Gini %.3f, and %.3f for the three alone",
			columns, kept/float64(seeds), among/float64(seeds), alone/float64(seeds))
		if among < 0.92*alone {
			t.Errorf("among %d columns the Gini is only %.0f%% of that of the three alone", columns, 100*among/alone)
		}
	}
}

func TestWideModelsStayWithinTheLimitOnTerms(t *testing.T) {
	d, rng := loansOnly(1, 1200), random(1, "test")
	for j := range 27 {
		d.addCategories(fmt.Sprint("code", j), func(int) string { return fmt.Sprint(rng.IntN(60)) })
	}
	if kept := mustFit(t, d, Options{}).Summary.Spec.Features; len(kept) < 3 || kept[2].Name != "x3" {
		t.Errorf("among many long lists of categories it kept %+v", kept)
	}
	var names []string
	d = world(1, 600, append([]float64{1, 1}, make([]float64, 219)...), nil)
	for _, c := range d.Columns {
		names = append(names, c.Name)
	}
	wantMention(t, mustFit(t, d, Options{Features: names}).Summary.Warnings, "220 named features", "follow a line")
}

func TestSmoothCardsAreCalibratedAmongThoseTheyApprove(t *testing.T) {
	beta := []float64{2.6, 0.6, -0.5, 0.4, -0.3, 0.3, 0.2, -0.2, 0.1, 0, 0, 0, 0}
	fresh := world(99, 20_000, beta, nil)
	for rows, seeds := range map[int]uint64{3000: 12, 5000: 8, 20_000: 3} {
		ratios := map[int]float64{}
		for seed := range seeds {
			for _, method := range []int{MethodRelease1, latestMethod} {
				_, pBad := scoreRows(t, mustFit(t, world(seed, rows, beta, nil), Options{Method: method, Holdout: 0.2}).Models[0].Card, fresh)
				cutoff := stat.Quantile(0.7, stat.Empirical, slices.Sorted(slices.Values(pBad)), nil)
				var truth, predicted float64
				for row, p := range pBad {
					if p <= cutoff {
						index := beta[0]
						for j, c := range fresh.Columns {
							index += beta[j+1] * c.Numbers[row]
						}
						truth, predicted = truth+glm.Logistic(-index), predicted+p
					}
				}
				ratios[method] += truth / predicted / float64(seeds)
			}
		}
		t.Logf("%d rows: bad rate over predicted %.3f, and %.3f by method 1", rows, ratios[latestMethod], ratios[MethodRelease1])
		wantNear(t, fmt.Sprintf("bad rate over predicted from %d rows", rows), ratios[latestMethod], 1, 0.07)
	}
}

func TestSmoothStandardErrorsMatchTheSpreadOverSamples(t *testing.T) {
	const samples = 60
	for _, strategy := range []string{"ignore", anchoredStrategy} {
		var estimates, errors [4][]float64
		for seed := range uint64(samples) {
			result := mustFit(t, usualWorld(seed, 1500), Options{Strategies: []string{strategy}, Features: []string{"x1", "x2", "x3"}})
			for j, c := range result.Models[0].Report.Coefficients {
				estimates[j], errors[j] = append(estimates[j], c.Estimate), append(errors[j], c.StdError)
			}
		}
		for j := range estimates {
			wantNear(t, fmt.Sprintf("%s: spread over standard error of coefficient %d", strategy, j),
				stat.StdDev(estimates[j], nil)/stat.Mean(errors[j], nil), 1, 0.3)
		}
	}
}

func TestSmoothPointsCarryOnBelowACutOff(t *testing.T) {
	d := world(1, 6000, usualBeta, func(x []float64, _ bool) float64 { return indicator(x[0] > 0) })
	result := mustFit(t, d, Options{})
	_, points := pointsOf(result.Models[0].Card, "x1")
	bins := result.Summary.Characteristics[0].Bins
	if !slices.IsSorted(points) || bins[1].Rows > 0 || points[0] == points[1] {
		t.Errorf("x1 has points %v in the bins %+v; want them to keep falling where nobody was financed", points, bins)
	}
	if bins[0].RestsOn != OnInference || bins[len(points)-1].RestsOn != OnLoans || bins[len(points)].RestsOn != OnRule {
		t.Errorf("the bins rest on %+v", bins)
	}
	if _, flags := result.Models[0].Card.Explain([]scorecard.Value{scorecard.Number(-2), scorecard.Number(0),
		scorecard.Number(0)}); flags != nil {
		t.Errorf("a range that holds rejects is flagged: %q", flags)
	}
	wantMention(t, result.Summary.Warnings, "try --strategy anchored")
}

func TestSmoothPointsJumpOnlyWhereRiskDoes(t *testing.T) {
	// In this world only the side of 0.5 on which x1 lies matters, and x2 has a straight effect.
	d, rng := world(1, 20_000, []float64{0, 0, 0}, nil), random(1, "test")
	for row := range d.Labels {
		logOdds := 2.5 - 2*indicator(d.Columns[0].Numbers[row] >= 0.5) + 0.5*d.Columns[1].Numbers[row]
		d.Labels[row] = map[bool]Label{true: Good, false: Bad}[rng.Float64() < glm.Logistic(logOdds)]
	}
	card := mustFit(t, d, Options{}).Models[0].Card
	logOdds := func(x1, x2 float64) float64 {
		p := card.PBad(card.Score([]scorecard.Value{scorecard.Number(x1), scorecard.Number(x2)}))
		return math.Log((1 - p) / p)
	}
	wantNear(t, "the fall in log-odds at the threshold", logOdds(0.49, 0)-logOdds(0.51, 0), 2, 0.2)
	wantNear(t, "the fall before it", logOdds(-2, 0)-logOdds(0.49, 0), 0, 0.25)
	wantNear(t, "the rise along x2", logOdds(0, 2)-logOdds(0, -2), 2, 0.3)
}

func TestARareSignOfRiskKeepsItsOwnPoints(t *testing.T) {
	d := loansOnly(1, 12_000)
	for row := range d.Labels {
		if row%300 < 2 && row%1500 >= 300 { // four in five of each sign's rows
			d.Labels[row] = Bad
		}
	}
	d.addNumbers("bankrupt", func(row int) float64 { return indicator(row%300 == 0) })
	d.addCategories("judgment", func(row int) string { // eight courts with five rows each
		if row%300 == 1 {
			return fmt.Sprint("court ", row/300%8)
		}
		return "none"
	})
	card := mustFit(t, d, Options{}).Models[0].Card
	if _, points := pointsOf(card, "bankrupt"); len(points) != 2 || points[1] > points[0]-40 {
		t.Errorf("a flag on one applicant in 300 has the points %v", points)
	}
	if points, _ := pointsOf(card, "judgment"); len(points) != 4 || points["(other)"] > points["none"]-40 {
		t.Errorf("rare categories that are all risky have the points %v", points)
	}
}

func TestAFeatureOfMostlyRareCategoriesIsLeftOut(t *testing.T) {
	// One employer is risky, and most applicants have an employer that few others share.
	d := loansOnly(1, 4000)
	d.addCategories("employer", func(row int) string {
		switch {
		case row%20 == 0:
			if row%40 == 0 {
				d.Labels[row] = Bad
			}
			return "risky"
		case row%20 < 5:
			return "large"
		}
		return fmt.Sprint("small", row/4)
	})
	wantLeftOut(t, mustFit(t, d, Options{}), map[string]string{"employer": "too rare to name"})
}

func TestVeryUnevenWeightsAreWarnedOf(t *testing.T) {
	d := loansOnly(1, 1000)
	d.Weights = slices.Repeat([]float64{1}, 1000)
	d.Weights[slices.Index(d.Labels, Bad)] = 100
	wantMention(t, mustFit(t, d, Options{}).Summary.Warnings, "weights are so uneven")
}

func TestSmoothPointsObeyTheTrendAndTheLimits(t *testing.T) {
	d := world(1, 8000, []float64{1, 1, 0.5}, nil)
	d.addNumbers("folded", func(row int) float64 { return (5 - d.Columns[0].Numbers[row]) * float64(1-row%2*2) })
	result := mustFit(t, d, Options{Features: []string{"folded", "x2"}, Trend: Monotone, MaxBins: 4, MinBinShare: 0.1})
	for _, c := range result.Summary.Characteristics {
		_, points := pointsOf(result.Models[0].Card, c.Feature)
		if c.Trend == Ascending {
			slices.Reverse(points)
		}
		if len(points) > 4 || !slices.IsSorted(points) ||
			slices.ContainsFunc(c.Bins[:len(points)], func(b BinStats) bool { return b.Rows < 800 }) {
			t.Errorf("%s, %s, has points %v in the bins %+v", c.Feature, c.Trend, points, c.Bins)
		}
	}
	wantMention(t, mustFit(t, d,
		Options{Spec: &Spec{Features: []FeatureSpec{{Name: "x1", Trend: Ascending}, {Name: "x2"}}}}).Summary.Warnings,
		"x1 is left out", "trend")
}

func TestASmoothFeatureThatCorrectsAnotherIsKeptAndFlagged(t *testing.T) {
	d := world(5, 8000, []float64{1, 1.5, -0.5}, nil)
	d.addNumbers("echo", func(row int) float64 { return d.Columns[0].Numbers[row] + d.Columns[1].Numbers[row] })
	wantMention(t, mustFit(t, d, Options{Exclude: []string{"x2"}}).Warnings, "echo", "wrong sign")
}

func TestTheScaleOfTheWeightsDoesNotChangeASmoothCard(t *testing.T) {
	d := untidy(3000)
	before := mustFit(t, d, Options{Strategies: []string{"ignore", anchoredStrategy}})
	for row := range d.Weights {
		d.Weights[row] *= 1024
	}
	for i, m := range mustFit(t, d, before.Options).Models {
		if m.Card.Digest() != before.Models[i].Card.Digest() {
			t.Errorf("%s gives another card", m.Strategy)
		}
	}
}

func TestWeightsUndoTheSamplingOfGoodsInASmoothCard(t *testing.T) {
	all, sample := world(7, 20_000, usualBeta, nil), &Dataset{}
	var kept []int
	var bads float64
	for row, label := range all.Labels {
		bads += indicator(label == Bad)
		if label == Bad || row%4 == 0 {
			kept, sample.Labels = append(kept, row), append(sample.Labels, label)
			sample.Weights = append(sample.Weights, 1+3*indicator(label == Good))
		}
	}
	for _, c := range all.Columns {
		sample.addNumbers(c.Name, func(row int) float64 { return c.Numbers[kept[row]] })
	}
	_, pBad := scoreRows(t, mustFit(t, sample, Options{}).Models[0].Card, all)
	wantNear(t, "predicted over true bad rate", stat.Mean(pBad, nil)/(bads/20_000), 1, 0.03)
}

// Above 15,000 rows the fit steers by a thinned sample, which must not lose rare categories.
func TestALargeSmoothFitUsesAllItsRows(t *testing.T) {
	d := usualWorld(3, 120_000)
	rng := random(1, "test")
	d.addCategories("branch", func(row int) string {
		if row%600 < 40 && d.Labels[row] != Unknown {
			if row%600 < 8 && rng.Float64() < 0.6 {
				d.Labels[row] = Bad
			}
			return fmt.Sprint("small ", row%600)
		}
		return "main"
	})
	o := Options{Strategies: []string{"ignore", anchoredStrategy}, MinBinShare: 1e-4}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	first := mustFit(t, d, o)
	_, pBad := scoreRows(t, first.Models[0].Card, d)
	var predicted, bads float64
	for row, label := range d.Labels {
		if row%600 < 8 && label != Unknown {
			predicted, bads = predicted+pBad[row], bads+indicator(label == Bad)
		}
	}
	wantNear(t, "bads over predicted in the risky branches", bads/predicted, 1, 0.05)
	for j, c := range first.Models[0].Report.Coefficients[1:4] {
		wantNear(t, c.Term, c.Estimate, math.Abs(usualBeta[j+1]), 0.06)
	}
	runtime.GOMAXPROCS(5)
	for i, m := range mustFit(t, d, o).Models {
		if !slices.Equal(m.Report.Coefficients, first.Models[i].Report.Coefficients) {
			t.Errorf("%s differs on five cores", m.Strategy)
		}
	}
}

func TestWhereFitsASegment(t *testing.T) {
	d := untidy(4000)
	part, err := d.Where("x1 >= -0.5 & grade != no|missing")
	if err != nil {
		t.Fatal(err)
	}
	var want int
	for row, x := range d.Columns[0].Numbers {
		want += int(indicator(x >= -0.5 && d.Columns[2].Codes[row] >= 0 && d.Columns[2].Levels[d.Columns[2].Codes[row]] != "no"))
	}
	if len(part.Labels) != want || len(part.Weights) != want {
		t.Errorf("kept %d rows, want %d", len(part.Labels), want)
	}
	result := mustFit(t, d, Options{Where: "x1 >= -0.5 & grade != no|missing"})
	if result.Models[0].Card.Digest() != mustFit(t, part, Options{}).Models[0].Card.Digest() {
		t.Error("the segment's card is not that of its rows")
	}
	for condition, phrase := range map[string]string{"x1>99": "none of the 4000", "x1": "write conditions", "grade=nope": "fewer than 5",
		"age>1": "not a feature"} {
		wantRefusal(t, d, Options{Where: condition}, "--where", phrase)
	}
}
