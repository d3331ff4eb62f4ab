package registry_test

import (
	"testing"

	"github.com/scorebook/scorebook/registry"
)

func laidOut(text, use, save string) registry.File {
	f := file(text)
	f.Layout = use
	f.SaveLayout = save
	return f
}

func TestALayoutStandsForTheOptions(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		const header = "ref;opened;income;status\n"
		options := registry.ImportOptions{ID: "ref", Date: "opened", Outcome: "status", Bad: []string{"lost, fraud"}, Good: []string{"paid"},
			MissingByColumn: map[string][]string{"income": {"999"}}}
		first := func(save string) registry.File {
			f := laidOut(header+"A;12022;1800;paid\n", "", save)
			f.DateFormat = "MMYYYY"
			return f
		}
		dry := options
		dry.DryRun = true
		warnsOf(t, must(l.Import(ctx, modeller, first("core"), dry))(t).Warnings, "layout core was not saved")
		must(l.Import(ctx, modeller, first("core"), options))(t)
		layouts := must(l.Layouts(ctx))(t)
		equal(t, "layouts", len(layouts), 1)
		equal(t, "flags", layouts[0].Flags,
			`--id ref --date opened --outcome status --bad '"lost, fraud"' --good paid --missing income=999 --date-format MMYYYY`)
		equal(t, "actor", layouts[0].Actor, modeller.Actor)

		head := must(l.Checkpoint(ctx))(t)
		must(l.Import(ctx, modeller, first("core"), options))(t)
		equal(t, "the head after saving the same again", must(l.Checkpoint(ctx))(t), head)

		second := must(l.Import(ctx, modeller, laidOut(header+"B;32022;999;lost, fraud\n", "core", ""), registry.ImportOptions{}))(t)
		equal(t, "bad", second.Bad, 1)
		equal(t, "missing", second.Features[0].Missing, 1)
		equal(t, "date", l.scalar("SELECT at FROM v_decisions WHERE id = 'B'"), "2022-03-01 00:00:00")

		// What is given outranks the layout, and with both names the layout is amended.
		amended := must(l.Import(ctx, modeller, laidOut(header+"C;42022;5;repaid\n", "core", "core"),
			registry.ImportOptions{Good: []string{"repaid"}}))(t)
		warnsOf(t, amended.Warnings, "takes the place of layout core's --good paid")
		warnsOf(t, amended.Warnings, "replaced layout core, which was: --id ref")
		must(l.Retract(ctx, on("2024-01-01"), amended.Event, registry.RetractOptions{}))(t)
		equal(t, "good", must(l.Import(ctx, modeller, laidOut(header+"D;52022;5;repaid\n", "core", ""), registry.ImportOptions{}))(t).Good, 1)

		l.refuses(registry.ErrInvalid, "is in neither", func() error {
			return errorOf(l.Import(ctx, modeller, laidOut(header+"E;52022;5;odd\n", "core", "other"), registry.ImportOptions{}))
		})
		l.refuses(registry.ErrInvalid, "cannot name a layout", func() error {
			return errorOf(l.Import(ctx, modeller, laidOut(header+"E;52022;5;repaid\n", "core", "a b"), registry.ImportOptions{}))
		})
		l.refuses(registry.ErrNotFound, "the portfolio has core for import", func() error {
			return errorOf(l.ReportOutcomesFile(ctx, modeller, laidOut("id,outcome\n", "core", ""), registry.OutcomeOptions{}))
		})
		l.refuses(registry.ErrInvalid, "serve only to import", func() error {
			_, _, err := l.ImportCard(ctx, modeller, "m", laidOut("feature,bin,points\n", "core", ""), registry.CardOptions{})
			return err
		})
		l.sound()
	})
}

func TestALayoutKeepsNothingThatHoldsForOneFile(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		must(l.Import(t.Context(), modeller, file(fourKinds), fourKindsOptions))(t)
		options := registry.OutcomeOptions{DaysPastDue: "dpd", WholeBook: true, Window: 24,
			ReportScope: registry.ReportScope{AsOf: date("2024-03-31"), SkipUnknown: true, Correct: true}}
		must(l.ReportOutcomesFile(t.Context(), modeller, laidOut("id,dpd\n7,0\n", "", "tape"), options))(t)
		equal(t, "flags", must(l.Layouts(t.Context()))(t)[0].Flags, "--days-past-due dpd --window 24")
	})
}
