package fitting

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/scorecard"
)

// These are the kinds of fault that release 2 had. Method 2 keeps them, so most tests show both.

func carLoans(t *testing.T) *Dataset {
	tb := readTable(t, "auto-accepts.csv")
	d := tb.dataset("bad", "1", "app_id", "weight")
	d.Weights = parseColumn("weight", tb.cells["weight"]).Numbers
	return d
}

func featureNames(card *scorecard.Card) (names []string) {
	for _, f := range card.Definition().Features {
		names = append(names, f.Name)
	}
	return names
}

func wantNoMention(t *testing.T, texts []string, phrase string) {
	t.Helper()
	if slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, phrase) }) {
		t.Errorf("%q mention %q", texts, phrase)
	}
}

func TestBankruptsNeverEarnMorePointsInSilence(t *testing.T) {
	d := carLoans(t)
	result := mustFit(t, d, Options{Holdout: 0.2, Seed: 1})
	wantLeftOut(t, result, map[string]string{"bankruptcy": "against its own bad rates"})
	wantMention(t, result.Warnings, "wrong sign", "tot_derog=(missing)")
	for _, encoding := range []Encoding{Smooth, WoE, Dummy, Raw} {
		named := mustFit(t, d, Options{Encoding: encoding,
			Features: []string{"bankruptcy", "bureau_score", "tot_derog", "ltv", "age_oldest_tr"}})
		wantMention(t, named.Warnings, "wrong sign on bankruptcy")
	}
}

func TestFewColumnsOfNoiseReachTheCard(t *testing.T) {
	reached := map[int]int{}
	for seed := range uint64(5) {
		d, rng := carLoans(t), rand.New(rand.NewPCG(seed, 5))
		for j := range 20 {
			noise := make([]float64, len(d.Labels))
			for row := range noise {
				noise[row] = rng.NormFloat64()
			}
			d.Columns = append(d.Columns, numeric(fmt.Sprint("noise", j), noise))
		}
		for _, method := range []int{methodRelease2, latestMethod} {
			names := featureNames(mustFit(t, d, Options{Method: method, Holdout: 0.2, Seed: 1}).Models[0].Card)
			reached[method] += strings.Count(strings.Join(names, " "), "noise")
		}
	}
	t.Logf("of 100 columns of noise, by method: %v", reached)
	if reached[latestMethod] > 10 {
		t.Errorf("%d of 100 reached the card", reached[latestMethod])
	}
}

// withArrears returns loans whose arrears are 0, 1 or 3, and go bad more often with each.
func withArrears() *Dataset {
	d, rng := &Dataset{Columns: []Column{numeric("arrears", nil)}}, rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		arrears := []float64{0, 0, 0, 1, 3}[rng.IntN(5)]
		d.Columns[0].Numbers = append(d.Columns[0].Numbers, arrears)
		d.Labels = append(d.Labels, map[bool]Label{true: Bad, false: Good}[rng.Float64() < 0.05+0.12*arrears])
	}
	return d
}

func TestAnEmptyRangeEarnsItsRiskierNeighboursPoints(t *testing.T) {
	for _, encoding := range []Encoding{Smooth, WoE, Dummy, Raw} {
		spec := &Spec{Features: []FeatureSpec{{Name: "arrears", Edges: []float64{-1, 1, 2, 2.5, 6}}}}
		result := mustFit(t, withArrears(), Options{Encoding: encoding, Spec: spec})
		score := func(arrears float64) float64 {
			return result.Models[0].Card.Score([]scorecard.Value{scorecard.Number(arrears)})
		}
		if score(9) != score(3) || score(2.2) != score(3) || score(-2) != score(0) || !(score(3) < score(1) && score(1) < score(0)) {
			t.Errorf("%s: arrears of -2, 0, 1, 2.2, 3 and 9 score %v", encoding,
				[]float64{score(-2), score(0), score(1), score(2.2), score(3), score(9)})
		}
		wantMention(t, result.Warnings, "arrears", "holds no loan", "neighbour")
		if bins := result.Summary.Characteristics[0].Bins; bins[5].RestsOn != OnRule {
			t.Errorf("%s: the empty bin rests on %s", encoding, bins[5].RestsOn)
		}
	}
}

func TestAFeatureThatLostToOneWhichIsDroppedGetsAnotherChance(t *testing.T) {
	falseReasons := func(o Options) (reasons []string) {
		result := mustFit(t, carLoans(t), o)
		kept := featureNames(result.Models[0].Card)
		for _, out := range result.Summary.LeftOut {
			rest, claimsKept := strings.CutSuffix(out.Reason, ", which is kept")
			if _, rival, _ := strings.Cut(rest, " with "); claimsKept && !slices.Contains(kept, rival) {
				reasons = append(reasons, out.Feature+": "+out.Reason)
			}
		}
		return reasons
	}
	for _, o := range []Options{{Encoding: WoE, MaxCorrelation: 0.7}, {Encoding: Dummy, MaxCorrelation: 0.5}, {MaxCorrelation: 0.4}} {
		o.Holdout, o.Seed = 0.2, 1
		if reasons := falseReasons(o); reasons != nil {
			t.Errorf("%s: %q", o.Encoding, reasons)
		}
	}
	o := Options{Encoding: WoE, MaxCorrelation: 0.7, Holdout: 0.2, Seed: 1}
	for _, out := range mustFit(t, carLoans(t), o).Summary.LeftOut {
		if strings.Contains(out.Reason, "with msrp") {
			t.Errorf("%s got no other chance: %s", out.Feature, out.Reason)
		}
	}
}

func TestWhatASpecAsksIsHonouredOrNamed(t *testing.T) {
	d := loansOnly(1, 3000)
	for row := 0; row < len(d.Labels); row += 5 {
		if d.Labels[row] == Bad || row%15 == 0 {
			d.Columns[1].Numbers[row] = math.NaN()
		}
	}
	d.addCategories("housing", func(row int) string {
		return map[bool]string{true: "own", false: "rent"}[d.Columns[2].Numbers[row] > 0]
	})
	fit := func(text string, o Options) *Result {
		t.Helper()
		var err error
		if o.Spec, err = ParseSpec("spec", []byte(text)); err != nil {
			t.Fatal(err)
		}
		return mustFit(t, d, o)
	}
	for _, encoding := range []Encoding{Smooth, WoE} {
		result := fit("features: [{name: x1, max_bins: 3}, {name: x2, edges: []}, {name: x3}]", Options{Encoding: encoding})
		edges := func(i int) int { return len(result.Summary.Spec.Features[i].Edges) }
		if edges(0) != 2 || edges(1) != 0 || edges(2) < 3 {
			t.Errorf("%s: the features have %d, %d and %d edges", encoding, edges(0), edges(1), edges(2))
		}
		if again := mustFit(t, d, Options{Spec: new(result.Recipe(0))}); again.Models[0].Card.Digest() != result.Models[0].Card.Digest() {
			t.Errorf("%s: the recipe gives another card", encoding)
		}
	}
	wantMention(t, fit("features: [{name: x1, edges: [-1, 0, 1], trend: ascending}]", Options{Encoding: WoE}).Warnings, "x1",
		"break its trend")
	wantNoMention(t, fit("features: [{name: x1, edges: [-1, 0, 1], trend: descending}]", Options{Encoding: WoE}).Warnings, "trend")
	wantMention(t, fit("features: [{name: x1, max_bins: 3}]", Options{Encoding: Raw}).Warnings, "x1", "no effect")
	wantMention(t, fit("features: [{name: x1}, {name: housing, groups: [[own], [rnet]]}]", Options{}).Warnings, `"rnet"`, "spelling")
	wantMention(t, fit("left_out: [{feature: huosing}]", Options{}).Warnings, `"huosing"`, "spelling")

	d.Dates = make([]int64, len(d.Labels))
	for row := range d.Dates {
		d.Dates[row] = int64(row)
	}
	wantMention(t, mustFit(t, d, Options{Holdout: 0.3, HoldoutFrom: time.Unix(2000, 0)}).Warnings, "--holdout has no effect")
}

func TestEdgesLieBetweenDecimalValues(t *testing.T) {
	for name, round := range map[string]func(float64) float64{
		"a few decimals": func(x float64) float64 { return math.Round(3*x) / 10 },
		"halves":         func(x float64) float64 { return math.Round(2*x) / 2 },
		"many decimals":  func(x float64) float64 { return 0.303 + math.Round(40*x)/1000 },
	} {
		for _, encoding := range []Encoding{Smooth, WoE} {
			d := loansOnly(1, 3000)
			x := d.Columns[0].Numbers
			for row := range x {
				x[row] = round(x[row])
			}
			card := mustFit(t, d, Options{Encoding: encoding}).Models[0].Card
			before, _ := scoreRows(t, card, d)
			for _, nudge := range []float64{-1e-8, 2e-8} {
				for row := range x {
					x[row] += nudge
				}
				if after, _ := scoreRows(t, card, d); !slices.Equal(before, after) {
					t.Errorf("%s, %s: a change of 1e-8 moves scores", name, encoding)
				}
			}
		}
	}
}

func TestBandsCanGoByQuantile(t *testing.T) {
	d := world(1, 6000, []float64{3, 0.5, -0.4, 0.3}, atRandomGivenX)
	for _, strategy := range []string{"parcelling", "monte-carlo", "augmentation", "bound-collapse"} {
		o := Options{Strategies: []string{strategy}, Prudence: []float64{2, 1.8, 1.6, 1.4, 1.2}, Bands: 5, Draws: 4}
		wantMention(t, mustFit(t, d, o).Warnings, "--quantile-bands")
		o.QuantileBands = true
		result := mustFit(t, d, o)
		wantNoMention(t, result.Warnings, "--quantile-bands")
		bands := result.Models[0].Report.Bands
		for _, band := range bands {
			wantNear(t, strategy+": the applicants in "+band.Band, band.Financed+band.NotFinanced, 1200, 120)
		}
		if strategy == "parcelling" &&
			(bands[0].Figures["prudence"] != 2 || bands[0].Figures["inferred_bad_rate"] < 1.8*bands[0].Bad/bands[0].Financed) {
			t.Errorf("the riskiest band is %+v", bands[0])
		}
	}
}

func TestAColumnThatTheRejectsFileLacksIsNoLeak(t *testing.T) {
	d := usualWorld(1, 4000)
	var loans []int
	for row, label := range d.Labels {
		if label != Unknown {
			loans = append(loans, row)
			continue
		}
		d.Columns[0].Numbers[row], d.Columns[2].Numbers[row] = math.NaN(), math.NaN()
	}
	wantLeftOut(t, mustFit(t, d, Options{}), map[string]string{"x1": "a leak", "x3": "a leak"})

	d.Columns[0].NotInRejectsFile, d.Columns[2].NotInRejectsFile = true, true
	result := mustFit(t, d, Options{Strategies: []string{"ignore", "parcelling", anchoredStrategy}})
	if result.Models[0].Card.Digest() != mustFit(t, d.subset(loans), Options{}).Models[0].Card.Digest() {
		t.Error("ignore's card is not that of the loans alone")
	}
	for _, m := range result.Models[1:] {
		if names := featureNames(m.Card); !slices.Equal(names, []string{"x2"}) || m.Report.Selection == nil {
			t.Errorf("%s uses %v", m.Strategy, names)
		}
	}
	wantMention(t, result.Warnings, "lacks x1, x3", "can use only x2")
	wantNoMention(t, result.Warnings, "leak")
}
