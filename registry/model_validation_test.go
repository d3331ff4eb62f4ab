package registry_test

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// withWeightedLoans is a lender whose good loans weigh 3, and who financed few of those with low incomes.
func withWeightedLoans(t *testing.T, n int) *lender {
	t.Parallel()
	l := newLender(t, testenv.SQLite(t))
	text := featureHeader + ",outcome,weight\n"
	var rows []string
	for _, a := range l.applications(n, "2022-06-15") {
		end := map[registry.Outcome]string{registry.Good: ",good,3", registry.Bad: ",bad,1"}[l.outcome(a.ID)]
		if income, _ := a.Attributes["income"].Float(); income+700*l.random.NormFloat64() < 4400 {
			end = ",,2"
		}
		rows = append(rows, csvRow(a)+end)
	}
	options := historyOptions
	options.Weight = "weight"
	must(l.Import(t.Context(), modeller, file(text+strings.Join(rows, "\n")), options))(t)
	return l
}

func (l *lender) rowsOf(model string, part registry.Part) []registry.ModelRow {
	rows := slices.Collect(must(l.ModelRows(l.t.Context(), model))(l.t).All())
	return slices.DeleteFunc(rows, func(row registry.ModelRow) bool { return row.Sample != part })
}

// At the maximum of a logistic likelihood, the weighted residuals add up to zero, also when multiplied by any feature.
func TestModelRowsAreThoseOfWhichTheCardIsTheRegression(t *testing.T) {
	l := withWeightedLoans(t, 1200)
	for strategy, infers := range map[string]bool{"ignore": false, "augmentation": false, "fuzzy": true, "parcelling": true} {
		v := l.fitWith("pd", fitting.Options{
			Strategies: []string{strategy}, Encoding: fitting.Raw, Features: []string{"debt", "income"}, Holdout: 0.25, Where: "noise<80",
		})
		var residual, timesDebt float64
		inferred := false
		for _, row := range l.rowsOf(v.Label(), registry.PartTraining) {
			inferred = inferred || row.Inferred
			if row.Outcome != "not financed" {
				equal(t, "the outcome of "+row.ID, row.Outcome, string(l.outcome(row.ID)))
			}
			if row.Bad != nil {
				residual += row.Weight * (*row.Bad - row.PBad)
				timesDebt += row.Weight * (*row.Bad - row.PBad) * must(strconv.ParseFloat(row.Points[0].Value, 64))(t)
			}
		}
		within(t, strategy+": the residuals", math.Abs(residual)+math.Abs(timesDebt), 0, 1e-3)
		equal(t, strategy+": inferred labels", inferred, infers)
		held := slices.DeleteFunc(l.rowsOf(v.Label(), registry.PartHoldout), func(row registry.ModelRow) bool { return row.Bad == nil })
		equal(t, strategy+": loans held out", len(held), v.Metrics.Rows)
	}
	l.importCard("old", "base,,520\nincome,<5000,0\nincome,>=5000,40\n")
	l.refuses(registry.ErrInvalid, "no development sample", func() error { return errorOf(l.ModelRows(t.Context(), "old")) })
}

func TestTheValidationPackAgreesWithTheRows(t *testing.T) {
	l := withWeightedLoans(t, 2000)
	ctx := t.Context()
	l.fitWith("pd", fitting.Options{Features: []string{"debt"}, Holdout: 0.3})
	fitted := l.fitWith("pd", fitting.Options{Strategies: []string{"parcelling"}, Features: []string{"income", "debt"},
		Exclude: []string{"noise"}, Holdout: 0.3})
	must(l.Import(ctx, modeller, file(l.history(200, "2023-03-15")), historyOptions))(t)
	l.start(func(o *registry.RolloutOptions) { o.Policy.Loss = 12 })
	pack := must(l.Validation(ctx, "pd@2"))(t)
	training := l.rowsOf("pd@2", registry.PartTraining)
	holdout := l.rowsOf("pd@2", registry.PartHoldout)

	var samples, fates []string
	for _, s := range pack.Samples {
		samples = append(samples, fmt.Sprint(s.Sample, " ", s.Applications, " ", s.First.Year()))
	}
	equal(t, "samples", fmt.Sprint(samples), fmt.Sprintf("[training %d 2022 holdout %d 2022 later 200 2023]", len(training), len(holdout)))
	within(t, "the hold-out's Gini", *pack.Samples[1].Performance.Gini, fitted.Metrics.Gini, 1e-9)
	for _, c := range pack.Candidates {
		fates = append(fates, fmt.Sprint(c.Feature, " ", c.Kept, " ", c.Reason))
	}
	slices.Sort(fates)
	equal(t, "candidates", strings.Join(fates, "; "),
		"debt true named by the modeller; housing false not offered to the fit; income true named by the modeller; "+
			"noise false excluded on request")
	equal(t, "economics", pack.Economics, registry.CardEconomics{Gain: 1, Loss: 12, From: "rollout live"})

	shares := func(rows []registry.ModelRow, bin string) float64 {
		var in, all float64
		for _, row := range rows {
			all += row.SampleWeight
			if row.Points[0].Bin == bin {
				in += row.SampleWeight
			}
		}
		return in / all
	}
	var psi, inferredBad, rejects float64
	for _, bin := range pack.Features[0].Bins {
		inferredBad += bin.InferredBad
		rejects += bin.NotFinanced
		within(t, "rejects shared out in "+bin.Bin, bin.InferredGood+bin.InferredBad, bin.NotFinanced, 1e-6)
		if before, after := shares(training, bin.Bin), shares(holdout, bin.Bin); before > 0 {
			psi += (after - before) * math.Log(after/before)
		}
	}
	within(t, "the rejects' bad rate", inferredBad/rejects, *fitted.Metrics.InferredBadRate, 1e-6)
	within(t, "the PSI of income", pack.Features[0].PSI[0], psi, 1e-9)
	var income, debt, weights []float64
	for _, row := range training {
		income = append(income, row.Points[0].Points)
		debt = append(debt, row.Points[1].Points)
		weights = append(weights, row.SampleWeight)
	}
	within(t, "the correlation", *pack.Correlations[1][0], stat.Correlation(income, debt, weights), 1e-9)
	checkSwaps(t, pack, holdout, l.rowsOf("pd@1", registry.PartHoldout))
}

func checkSwaps(t *testing.T, pack *registry.Validation, own, champions []registry.ModelRow) {
	swaps := pack.Swaps[0]
	equal(t, "the champion", *swaps.Against, registry.Yardstick{Model: "pd@1"})
	var loans, bad, swapped, all float64
	for i, row := range own {
		all += row.SampleWeight
		if row.Score >= swaps.Cutoff && champions[i].PBad >= 1.0/13 {
			swapped += row.SampleWeight
			loans += row.Weight
			if row.Outcome == "bad" {
				bad += row.Weight
			}
		}
	}
	in, out := swaps.Sets[1], swaps.Sets[2]
	within(t, "the share swapped in", in.Share, swapped/all, 1e-9)
	within(t, "their weighted bad rate", *in.BadRate, bad/loans, 1e-9)
	within(t, "the share swapped out", out.Share, in.Share, 0.05)
	if past := pack.Swaps[1]; past.Against != nil || past.Sets[1].BadRate != nil || *past.Sets[1].ExpectedBadRate <= 0 {
		t.Errorf("those swapped in against the decisions made are all rejects: %+v", past)
	}
}

func TestAPackAfterAnErasureKeepsTheHoldoutApart(t *testing.T) {
	l := withLoans(t, 600)
	ctx := t.Context()
	l.fitWith("pd", fitting.Options{Features: []string{"income"}, Holdout: 0.3})
	l.fitWith("pd", fitting.Options{Features: []string{"income"}, Holdout: 0.3, Where: "housing=rent"})
	ids := func(rows []registry.ModelRow) (ids []string) {
		for _, row := range rows {
			ids = append(ids, row.ID)
		}
		return ids
	}
	before := ids(l.rowsOf("pd@1", registry.PartHoldout))
	must(l.Erase(ctx, on("2024-03-11"), before[0]))(t)
	equal(t, "the hold-out", fmt.Sprint(ids(l.rowsOf("pd@1", registry.PartHoldout))), fmt.Sprint(before[1:]))
	warnsOf(t, must(l.Validation(ctx, "pd@1"))(t).Warnings, "lost 1 application to erasure")
	// Nobody can tell now whether the applicant met the condition, so that draw is lost.
	segment := must(l.Validation(ctx, "pd@2"))(t)
	equal(t, "the segment's samples", fmt.Sprint(len(segment.Samples), segment.Samples[0].Sample), "1development")
}

func TestProfile(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		text := "id,date,x,home,sex,flat,outcome,weight\n"
		for i := 1; i <= 200; i++ {
			x := map[int]string{1: "", 2: "", 3: "-9", 200: "99999"}[i]
			if i > 3 && i < 200 {
				x = strconv.Itoa(i)
			}
			home := []string{"own", "rent"}[i%2]
			end := "good,2"
			switch {
			case i%10 == 1:
				end = ",1"
			case i%10 == 3, i%10 == 5, i%20 == 0:
				end = "bad,1"
			}
			text += fmt.Sprintf("%d,2022-0%d-15,%s,%s,%s,1,%s\n", i, 1+2*(i/151), x, home, home, end)
		}
		options := historyOptions
		options.Weight = "weight"
		options.Special = []float64{-9}
		must(l.Import(ctx, modeller, file(text), options))(t)
		must(l.SetRules(ctx, modeller, registry.RulesChange{Protected: []string{"sex"}}))(t)

		p := must(l.Profile(ctx, registry.ProfileOptions{}))(t)
		equal(t, "counts", p.Counts, fitting.Counts{Good: 130, Bad: 50, NotFinanced: 20})
		within(t, "the weighted bad rate", *p.BadRate, 50.0/310, 1e-12)
		x := p.Features[0]
		equal(t, "x", fmt.Sprint(x.Missing, x.MissingNotFinanced, x.Special, x.Distinct, x.Notes),
			"2 1 1 197 [its highest value is extreme]")
		x.Spread.Mean = 0
		equal(t, "its spread", *x.Spread,
			registry.Spread{Min: 4, P1: 5, P25: 53, Median: 102, P75: 151, P99: 199, Max: 99999, HighOutliers: 1})
		// Owners are 90 good and 10 bad, and renters 40 and 40.
		within(t, "the IV of home", p.Features[1].IV, (90.0/130-0.2)*math.Log(90.0/130/0.2)+(40.0/130-0.8)*math.Log(40.0/130/0.8), 1e-9)
		equal(t, "notes", fmt.Sprint(p.Features[2].Notes, p.Features[3].Notes), "[protected, so no card may use it] [constant]")
		equal(t, "months", fmt.Sprintln(p.Months[0].Month, p.Months[0].Applications, p.Months[1].Month, p.Months[1].Bad),
			"2022-01 150 2022-03 13\n")

		part := must(l.Profile(ctx, registry.ProfileOptions{Where: "home=own", Period: registry.Period{From: date("2022-02-01")}}))(t)
		equal(t, "a part", part.Applications, 25)
		l.refuses(registry.ErrInvalid, "widen", func() error { return errorOf(l.Profile(ctx, registry.ProfileOptions{Period: in2023})) })
	})
}
