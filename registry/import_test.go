package registry_test

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

const fourKinds = `id,applied,decision,status,income,housing,since
007,2024-01-05,yes,1.0,1200,Rent,2019-03-01
7,2024-01-06,YES,0.0,,owner,
8,2024-01-07,no,1,900,rent,
9,2024-01-08,fraud,,100,,
10,2024-01-09,lapsed,,3000,owner,
`

var fourKindsOptions = registry.ImportOptions{ID: "id", Date: "applied", Outcome: "status", Bad: []string{"1"},
	Decision: "decision", Financed: []string{"yes"}, PolicyDeclined: []string{"fraud"}, NotTakenUp: []string{"lapsed"}}

func TestImportKeepsTheFourKindsOfRowApart(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		got := must(l.Import(t.Context(), modeller, file(fourKinds), fourKindsOptions))(t)
		want := &registry.ImportSummary{Event: 1, Rows: 5, Added: 5, Financed: 2, NotFinanced: 3, Good: 1, Bad: 1, PolicyDeclined: 1, NotTakenUp: 1,
			Features: []registry.FeatureSummary{{"income", scorecard.Numeric, 1}, {"housing", scorecard.Categorical, 1}, {"since", scorecard.Date, 4}},
			Warnings: []string{`these decisions count as declined, so the outcomes in their rows are left out: "no" (1 row); ` +
				"add them to --financed if they were financed"}}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
		for id, want := range map[string]string{"007": "approve bad", "7": "approve good", "8": "decline ", "9": "policy-decline ", "10": "approve not-taken-up"} {
			story := must(l.Story(t.Context(), id))(t)
			equal(t, id, string(story.Decision)+" "+string(story.Outcome), want)
		}
		equal(t, "attributes", l.scalar("SELECT attributes FROM v_applications WHERE id = '007'"), `{"income":1200,"housing":"Rent","since":"2019-03-01"}`)
		equal(t, "business time", l.scalar("SELECT at FROM v_decisions WHERE id = '8'"), "2024-01-07 00:00:00")
		l.sound()
	})
}

func TestImportingAgainAddsNothing(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, history := t.Context(), l.history(1500, "2022-01-01")
		must(l.Import(ctx, modeller, file(history), historyOptions))(t)
		head := must(l.Checkpoint(ctx))(t)
		equal(t, "added", must(l.Import(ctx, modeller, file(strings.ReplaceAll(history, "\n", "\r\n")), historyOptions))(t).Added, 0)
		equal(t, "head", must(l.Checkpoint(ctx))(t), head)

		_, more, _ := strings.Cut(l.history(3, "2022-02-01"), "\n")
		grown := strings.ReplaceAll(history, "owner", "OWNER") + more + more
		equal(t, "added from a longer file", must(l.Import(ctx, modeller, file(grown), historyOptions))(t).Added, 3)
		l.sound()
	})
}

func TestDerivedIDsKeepIdenticalRowsAndSurviveErasure(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, options := t.Context(), registry.ImportOptions{Outcome: "y", Bad: []string{"1"}}
		const twins = "x,z,y\n1,5,1\n1,5,1\n2,5,0\n"
		equal(t, "added", must(l.Import(ctx, modeller, file(twins), options))(t).Added, 3)
		must(l.Erase(ctx, on("2024-01-01"), l.scalar("SELECT min(id) FROM v_applications")))(t)
		equal(t, "added again", must(l.Import(ctx, modeller, file(twins), options))(t).Added, 0)
		l.refuses(registry.ErrConflict, "other flags", func() error {
			return errorOf(l.Import(ctx, modeller, file(twins), registry.ImportOptions{Outcome: "y", Bad: []string{"1"}, Drop: []string{"z"}}))
		})
		equal(t, "added from another file", must(l.Import(ctx, modeller, file("x,y\n1,1\n3,0\n"), options))(t).Added, 2)
	})
}

func TestBadHistoryIsRefusedWhole(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		must(l.Import(t.Context(), modeller, file(featureHeader+",outcome\nold,2022-01-01,10,0.5,rent,1,bad\n"), historyOptions))(t)
		// The fault comes after several batches have gone to the database.
		history := l.history(2500, "2022-01-01")
		for _, c := range []struct {
			last, phrase string
			kind         error
			edit         func(*registry.ImportOptions)
		}{
			{"x,2022-01-01,12k,0.5,rent,1,bad", `line 2502, column "income": "12k"`, registry.ErrInvalid, nil},
			{"x,2022-01-01,12,0.5,rent,1,bad,7", "line 2502", registry.ErrInvalid, nil},
			{",2022-01-01,12,0.5,rent,1,bad", `line 2502, column "id"`, registry.ErrInvalid, nil},
			{"1.23457E+15,2022-01-01,12,0.5,rent,1,bad", "spreadsheet", registry.ErrInvalid, nil},
			{"x,,12,0.5,rent,1,bad", `line 2502, column "date"`, registry.ErrInvalid, nil},
			{"A00001,2022-01-01,12,0.5,rent,1,bad", `line 2502: id "A00001" is repeated with another "income"`, registry.ErrConflict, nil},
			{"old,2022-01-01,10,0.5,rent,1,good", "already on record with another outcome", registry.ErrConflict, nil},
			{"old,2022-01-02,10,0.5,rent,1,bad", "another date", registry.ErrConflict, nil},
			{"", `"default" matches nothing in column "outcome", which holds "good"`, registry.ErrInvalid, func(o *registry.ImportOptions) { o.Bad = []string{"default"} }},
			{"x,2022-01-01,12,0.5,rent,1,god", "neither ImportOptions.Good nor ImportOptions.Bad", registry.ErrInvalid, func(o *registry.ImportOptions) { o.Good = []string{"good"} }},
			{"", "ImportOptions.Drop", registry.ErrInvalid, func(o *registry.ImportOptions) { o.Drop = []string{"salary"} }},
			{"", "both ImportOptions.ID and ImportOptions.Drop", registry.ErrInvalid, func(o *registry.ImportOptions) { o.Drop = []string{"id"} }},
			{"", "is not a weight", registry.ErrInvalid, func(o *registry.ImportOptions) { o.Weight = "noise" }},
			{"", "categorical here and numeric in the portfolio", registry.ErrConflict, func(o *registry.ImportOptions) { o.Categorical = []string{"noise"} }},
		} {
			options := historyOptions
			if c.edit != nil {
				c.edit(&options)
			}
			l.refuses(c.kind, c.phrase, func() error { return errorOf(l.Import(t.Context(), modeller, file(history+c.last), options)) })
		}
		equal(t, "applicants", l.scalar("SELECT count(*) FROM applicants"), "1")
		l.sound()
	})
}

func TestDryRunCreatesNothing(t *testing.T) {
	l, options := newLender(t, testenv.SQLite(t)), fourKindsOptions
	options.DryRun = true
	equal(t, "added", must(l.Import(t.Context(), modeller, file(fourKinds), options))(t).Added, 5)
	if _, err := os.Stat(l.address); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the dry run left a file: %v", err)
	}
	must(l.Import(t.Context(), modeller, file(fourKinds), fourKindsOptions))(t)
	equal(t, "added later", must(l.Import(t.Context(), modeller, file(fourKinds+"11,2024-02-01,no,,5,rent,\n"), options))(t).Added, 1)
	equal(t, "applicants", l.scalar("SELECT count(*) FROM applicants"), "5")
}

func TestBureauOutcomesReachTheBureauStrategyOnly(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels()
		matched := "id,elsewhere\nA00001,bad\n" // one of the lender's own loans
		for _, row := range must(l.registry.SQL(ctx, "SELECT id FROM v_applications WHERE financed = 0 ORDER BY id LIMIT 100", registry.SQLLimits{}))(t).Rows {
			matched += row[0].(string) + "," + string(l.outcome(row[0].(string))) + "\n"
		}
		options := registry.ImportOptions{ID: "id", Outcome: "elsewhere", Bad: []string{"bad"}, Bureau: "national"}
		l.refuses(registry.ErrNotFound, `no application "nobody"`, func() error { return errorOf(l.Import(ctx, modeller, file(matched+"nobody,bad\n"), options)) })
		equal(t, "added", must(l.Import(ctx, modeller, file(matched), options))(t).Added, 100)
		equal(t, "added again", must(l.Import(ctx, modeller, file(matched), options))(t).Added, 0)

		fit := must(l.Fit(ctx, modeller, "b", registry.FitOptions{Options: fitting.Options{Strategies: []string{"bureau"}}}))(t)
		equal(t, "match rate", fit.Versions[0].Diagnostics["match_rate"], 0.5)
		equal(t, "ignore's card", l.fit(modeller, "housing").Digest, must(l.Model(ctx, "pd@1"))(t).Digest)
		equal(t, "rejects with an outcome", l.scalar("SELECT count(*) FROM v_applications WHERE financed = 0 AND outcome IS NOT NULL"), "0")
		l.sound()
	})
}

func TestPortfoliosAreSeparate(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withEverything()
		other := newLender(t, l.address)
		other.Portfolio = other.registry.Portfolio("cards")
		l.refuses(registry.ErrNotFound, "choose one of default", func() error { return errorOf(other.Models(t.Context())) })
		other.withModels().start()
		_, reports := other.lend(300, "2024-01-10")
		other.report("2024-02-29", reports...)
		equal(t, "its own applications", other.status("2024-02-29").Applications, 300)
		equal(t, "the first's", l.status("2024-03-31").Applications, 650)
		equal(t, "its first event", must(other.Log(t.Context(), registry.LogFilter{}))(t)[0].Number, 1)
		equal(t, "reproduced", must(other.Reproduce(t.Context(), "pd@2"))(t).Identical, true)
		equal(t, "portfolios", slices.Equal(must(l.registry.Portfolios(t.Context()))(t), []string{"cards", "default"}), true)
		l.sound()
		other.sound()
	})
}
