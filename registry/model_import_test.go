package registry_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/registry"
)

func TestACardInOtherUnitsOrSpellingIsWarnedOf(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		const history = "used,income,home,debts\n0,0,own,0\n10,15000,mortgage,0\n95,30000,mortgage,800\n50,52000,rent,9000\n"
		must(l.Import(t.Context(), modeller, file(history), registry.ImportOptions{NotFinanced: true}))(t)
		for table, want := range map[string]string{
			"used,<0.3,9\nused,>=0.3,0\n":               "values of used are far above the card's largest edge, 0.3",
			"income,<20,0\nincome,>=20,9\n":             "values of income are far above the card's largest edge, 20",
			"used,<3000,9\nused,>=3000,0\n":             "values of used land in one bin, (-inf, 3000)",
			"home,own|rent,1\nhome,mortage,2\n":         `50% of the portfolio's values of home are none of the card's categories, and nobody has its "mortage"`,
			"home,own,1\nhome,rent,2\n":                 "50% of the portfolio's values of home are none",
			"used,0,9\nused,30,5\nused,80,0\n":          "75% of the portfolio's values of used are in none of the card's ranges",
			"home,own,1\nhome,other,2\n":                "",
			"home,own or mortgage,1\nhome,rent,2\n":     "",
			"debts,<1,9\ndebts,>=1,0\n":                 "",
			"used,<30,9\nused,30-79.9,5\nused,>=80,0\n": "",
		} {
			_, warnings := l.importCard("pd", "base,,600\n"+table)
			all := strings.Join(warnings, "\n")
			if !strings.Contains(all, want) || want == "" && strings.Contains(all, "same units") {
				t.Errorf("%q is warned of with %q, want %q", table, warnings, want)
			}
		}
		_, warnings, err := l.ImportExternal(t.Context(), modeller, "trees", registry.ExternalModel{PBad: "used"})
		check(t, err)
		mentions(t, warnings, "75% of the portfolio's values of used are not between 0 and 1")
	})
}

func TestACardsJSONInAnotherCharsetIsRefused(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		_, _, err := l.ImportCard(t.Context(), modeller, "pd", file("{\"features\": [\n{\"name\": \"caf\xe9\"}]}"), registry.CardOptions{})
		if !errors.Is(err, registry.ErrInvalid) || !strings.Contains(err.Error(), "line 2: the text is not UTF-8") {
			t.Errorf("got %v", err)
		}
	})
}

// The card knows nothing and approves all. The outside model knows that half go bad one time in two.
func TestAnOutsideModelIsMeasuredPromotedAndReplayed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rng := t.Context(), rand.New(rand.NewPCG(1, 2))
		history, backScored, applications := "id,x,bad\n", "id,p\n", "id,x,p\n"
		for i := range 1200 {
			id, p := fmt.Sprint("A", i), []float64{0.02, 0.5}[i%2]
			l.bad[id] = rng.Float64() < p
			if i < 200 {
				history, backScored = history+fmt.Sprintf("%s,1,%t\n", id, l.bad[id]), backScored+fmt.Sprintf("%s,%g\n", id, p)
			} else {
				applications += fmt.Sprintf("%s,1,%g\n", id, p)
			}
		}
		must(l.Import(ctx, modeller, file(history), registry.ImportOptions{ID: "id", Outcome: "bad", Bad: []string{"true"}}))(t)
		l.importCard("card", "base,,600\nx,<5,0\nx,>=5,1\n")
		_, warnings, err := l.ImportExternal(ctx, modeller, "trees", registry.ExternalModel{PBad: "p"})
		check(t, err)
		mentions(t, warnings, "could not be measured", "--add-columns")
		must(l.Import(ctx, modeller, file(backScored), registry.ImportOptions{ID: "id", AddColumns: true}))(t)
		within(t, "its mean p_bad", l.evaluate(registry.EvaluateOptions{}, "trees").Models[0].Predicted, 0.26, 1e-9)
		equal(t, "lines of points", len(must(l.Diff(ctx, "card", "trees", registry.DiffOptions{}))(t).Points), 0)

		live := l.start(func(o *registry.RolloutOptions) { o.Arms = arms("card@1", "trees@1") })
		var reports []registry.Report
		must(live.DecideFile(ctx, on("2024-01-10"), file(applications), registry.DecideOptions{}, func(d registry.Decision) error {
			if d.Decision == registry.Approve {
				reports = append(reports, registry.Report{ID: d.ID, Outcome: l.outcome(d.ID), Date: date("2024-02-10")})
			}
			return nil
		}))(t)
		must(l.ReportOutcomes(ctx, on("2024-03-01"), registry.ReportScope{AsOf: date("2024-03-01")}, reports...))(t)
		must(live.Monitor(ctx, registry.MonitorOptions{Date: date("2024-03-01")}))(t)
		must(live.Promote(ctx, on("2024-03-02"), "trees@1", false))(t)
		equal(t, "the champion", must(l.Model(ctx, "trees@champion"))(t).Label(), "trees@1")
		l.sound()
	})
}
