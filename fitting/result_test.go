package fitting

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestAFitOfAllStrategiesSaysEachThingOnce(t *testing.T) {
	result := mustFit(t, world(1, 3000, []float64{2.5, 0.5, -0.4, 0.3}, atRandomGivenX),
		Options{Strategies: []string{"all"}, Holdout: 0.2, Draws: 4})
	for _, kind := range []string{"not fit to use", "odds ratio", "skipped", "--selection-features adds nothing"} {
		if n := strings.Count(strings.Join(result.Warnings, "\n"), kind); n != 1 {
			t.Errorf("%q comes %d times in %q", kind, n, result.Warnings)
		}
	}
	wantMention(t, result.Warnings[:1], "not fit to use", "reclassification")
	wantMention(t, result.Warnings[len(result.Warnings)-1:], "skipped expert", "bureau", "control-group")
	for _, m := range result.Models {
		if repeatsIgnore := m.Strategy == "fuzzy" || m.Strategy == "twins"; repeatsIgnore != (m.Report.SameAs == "ignore") {
			t.Errorf("%s is the same as %q", m.Strategy, m.Report.SameAs)
		}
		if slices.Contains([]string{"ignore", "parcelling", anchoredStrategy}, m.Strategy) && m.Report.Unfit != "" {
			t.Errorf("%s is unfit: %s", m.Strategy, m.Report.Unfit)
		}
	}
}

func TestManyWarningsOfAKindComeAsOne(t *testing.T) {
	var w warnings
	w.warn(warnNote, "a note")
	for _, name := range strings.Split("abcdefghijkl", "") {
		w.warn(warnLeak, "%s leaks", name)
	}
	want := []string{"a leaks; b leaks; c leaks; d leaks; e leaks; f leaks; g leaks; h leaks; and 4 more", "a note"}
	if got := w.sentences(); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

// Where every applicant is approved, the table must give what the strategy inferred for them all.
func TestTheLastCutOffHasTheOverallBadRate(t *testing.T) {
	d := usualWorld(1, 2000)
	d.Weights = make([]float64, len(d.Labels))
	for row := range d.Weights {
		d.Weights[row] = float64(1 + row%3)
	}
	o := Options{Strategies: []string{"ignore", "parcelling", "expert", "reclassification", anchoredStrategy}, Prudence: []float64{2},
		RestRate: new(0.6)}
	for _, m := range mustFit(t, d, o).Models {
		last := m.Report.Gains[len(m.Report.Gains)-1]
		wantNear(t, m.Strategy, *last.ExpectedBadRate, m.Report.Metrics.OverallBadRate, 1e-6)
	}
}

func TestGainsOfFourApplicants(t *testing.T) {
	// From the best score down: a good loan, a reject at 20%, a bad loan of weight 2, and a reject at 50%.
	pBad := func(score float64) float64 { return map[float64]float64{4: 0.1, 3: 0.2, 2: 0.3, 1: 0.5}[score] }
	gains := Gains([]float64{2, 4, 1, 3}, pBad, []Label{Bad, Good, Unknown, Unknown}, []float64{2, 1, 1, 1})
	for i, want := range []float64{0, 0.2 / 2, 2.2 / 4, 2.7 / 5} {
		wantNear(t, "the expected bad rate", *gains[i].ExpectedBadRate, want, 1e-12)
	}
	wantNear(t, "at twice the odds", gains[1].IfWorse[1].BadRate, (1.0/3)/2, 1e-12)
	wantNear(t, "the profit", gains[1].Profit(*gains[1].ExpectedBadRate, 1, 5), (1+0.8-5*0.2)/5, 1e-12)
}

// A plain weighted regression on the rows must solve the strategy's own equations.
func TestTrainingRowsAreWhatTheCardWasFittedOn(t *testing.T) {
	d := usualWorld(1, 2000)
	for _, strategy := range []string{"ignore", "parcelling", "reclassification", "augmentation", "reweighting"} {
		o := Options{Strategies: []string{strategy}, Encoding: Raw, Holdout: 0.25, Where: "x3>-1"}
		rows, err := TrainingRows(t.Context(), d, o)
		if err != nil {
			t.Fatal(err)
		}
		held, _ := HeldOut(d, o)
		_, pBad := scoreRows(t, mustFit(t, d, o).Models[0].Card, d)
		var slope float64
		for _, r := range rows {
			slope += r.Weight * (r.Bad - pBad[r.Row]) * (1 + d.Columns[0].Numbers[r.Row])
			if known := d.Labels[r.Row]; held[r.Row] || known != Unknown && r.Bad != indicator(known == Bad) {
				t.Fatalf("%s: %+v is held out or mislabelled", strategy, r)
			}
		}
		if len(rows) < 700 || math.Abs(slope) > 1e-3 {
			t.Errorf("%s: %d rows leave a slope of %g", strategy, len(rows), slope)
		}
	}
}

func TestProfileBinsEachColumnFinely(t *testing.T) {
	d := loansOnly(1, 4000)
	d.addCategories("town", func(row int) string { return map[bool]string{true: "Tiny", false: "Large"}[row < 4] })
	profiles, err := Profile(t.Context(), d, "")
	if err != nil {
		t.Fatal(err)
	}
	ranks, iv := midRanks(d.Columns[0].Numbers), 0.0
	var counts [21][Bad + 1]float64 // by twentieth, and then of all
	for row, label := range d.Labels {
		counts[int(20*ranks[row])][label]++
		counts[20][label]++
	}
	for _, n := range counts[:20] {
		goods, bads := n[Good]/counts[20][Good], n[Bad]/counts[20][Bad]
		iv += (goods - bads) * math.Log(goods/bads)
	}
	wantNear(t, "the IV of x1", profiles[0].IV, iv, 0.03)
	if len(profiles[0].Bins) != 21 || len(profiles[3].Bins) != 3 || profiles[3].Bins[1].Rows != 4 {
		t.Errorf("x1 has %d bins, and town has %+v", len(profiles[0].Bins), profiles[3].Bins)
	}
	clear(d.Labels)
	if profiles, err = Profile(t.Context(), d, "x1>0"); err != nil || profiles[0].IV != 0 || profiles[0].Bins[0].NotFinanced == 0 {
		t.Errorf("without outcomes: %+v, %v", profiles, err)
	}
}
