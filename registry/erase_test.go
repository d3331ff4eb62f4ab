package registry_test

import (
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

func TestRetentionLeavesOpenLoansAndCanBeRunAgain(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start()
		_, loans := l.lend(100, "2024-01-10")
		l.report("2024-01-31", registry.Report{ID: loans[0].ID, Outcome: registry.NotTakenUp})
		l.lend(50, "2024-02-01")
		open := len(loans) - 1

		request := registry.ErasureRequest{Before: date("2024-02-01"), DryRun: true}
		head := must(l.Checkpoint(ctx))(t)
		equal(t, "a dry run", must(l.EraseMany(ctx, registry.By{}, request))(t), registry.Erasure{Erased: 1100 - open, Kept: open, DryRun: true})
		equal(t, "the head after a dry run", must(l.Checkpoint(ctx))(t), head)
		request.DryRun = false
		equal(t, "the first run", must(l.EraseMany(ctx, on("2024-03-01"), request))(t), registry.Erasure{Erased: 1100 - open, Kept: open})
		head = must(l.Checkpoint(ctx))(t)
		equal(t, "the second", must(l.EraseMany(ctx, on("2024-03-01"), request))(t), registry.Erasure{Kept: open})
		equal(t, "the head after the second", must(l.Checkpoint(ctx))(t), head)
		l.report("2024-02-29", loans[1])
		request.IncludeOpen = true
		equal(t, "with open loans", must(l.EraseMany(ctx, on("2024-03-01"), request))(t), registry.Erasure{Erased: open, Open: open - 1})
		equal(t, "those left", l.scalar("SELECT count(id) FROM applicants"), "50")
		l.sound()
	})
}

func TestRetentionGoesByCorrectedDates(t *testing.T) {
	t.Parallel()
	ctx, l := t.Context(), newLender(t, testenv.SQLite(t)).withModels()
	l.start()
	early, _ := l.lend(1, "2024-01-10")
	late, _ := l.lend(1, "2024-03-10")
	must(l.Redate(ctx, on("2024-04-01"), registry.Redating{IDs: []string{early[0].ID}, Date: date("2024-03-10")}))(t)
	must(l.Redate(ctx, on("2024-04-01"), registry.Redating{IDs: []string{late[0].ID}, Date: date("2024-01-10")}))(t)
	must(l.EraseMany(ctx, on("2024-04-01"), registry.ErasureRequest{Before: date("2024-02-01"), IncludeOpen: true}))(t)
	equal(t, "those left", l.scalar("SELECT group_concat(id) FROM applicants"), early[0].ID)
}

func TestErasingAListOfIDs(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels().start()
		_, loans := l.lend(20, "2024-01-10")
		erase := func(text string, request registry.ErasureRequest) (registry.Erasure, error) {
			request.File = new(file(text))
			return l.EraseMany(ctx, registry.By{Actor: "dpo", Reason: "A00002 asked"}, request)
		}
		list := "id\nA00001\nA00002\nA00002\nnobody\n" + loans[0].ID + "\n"
		for phrase, request := range map[string]registry.ErasureRequest{
			"make two erasures": {Before: date("2024-01-01")},
			"customer":          {IDColumn: "customer"},
		} {
			l.refuses(registry.ErrInvalid, phrase, func() error { return errorOf(erase(list, request)) })
		}
		l.refuses(registry.ErrInvalid, "column", func() error { return errorOf(erase("A00001\nA00002\n", registry.ErasureRequest{})) })
		l.refuses(registry.ErrNotFound, "erase --scrub", func() error { return errorOf(erase(list, registry.ErasureRequest{IDs: []string{"nobody"}})) })
		l.refuses(registry.ErrInvalid, "in the future", func() error {
			return errorOf(l.EraseMany(ctx, on("2024-03-01"), registry.ErasureRequest{Before: time.Now().AddDate(1, 0, 0)}))
		})
		equal(t, "the first run", must(erase(list, registry.ErasureRequest{}))(t), registry.Erasure{Erased: 2, Kept: 1, Unknown: 1})
		equal(t, "the second", must(erase(list, registry.ErasureRequest{}))(t), registry.Erasure{Kept: 1, Unknown: 3})
		equal(t, "the reason", l.scalar("SELECT reason FROM events WHERE kind = 'erase'"), "applicant #3 asked")
		l.sound()
	})
}

func TestErasureReachesAFileThatWasNeverFinished(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		l.withModels()
		l.abandonImport()
		stored := l.scalar("SELECT count(id) FROM applicants")
		if stored == "1000" {
			t.Fatal("the import left no rows")
		}
		must(l.EraseMany(ctx, on("2024-03-01"), registry.ErasureRequest{Before: date("2024-01-01")}))(t)
		equal(t, "those left", l.scalar("SELECT count(id) FROM applicants"), "0")
	})
}

// abandonImport stores some parts of a file, and makes the database refuse the rest.
func (l *lender) abandonImport() {
	l.registry.SetPartRows(20)
	l.intruder().exec("CREATE UNIQUE INDEX one_import ON imports (portfolio)")
	if errorOf(l.Import(l.t.Context(), modeller, file(l.history(100, "2023-01-01")), historyOptions)) == nil {
		l.t.Fatal("the import was finished")
	}
}

func TestTheLogIsSearchedWhateverTheCase(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		must(l.registry.CreateToken(t.Context(), registry.By{Actor: "Émile", Reason: "ΟΔΟΣ 50%"}, "web", registry.Reader, ""))(t)
		for filter, want := range map[registry.LogFilter]int{
			{Actor: "émile"}: 1, {Actor: "ÉMILE"}: 1, {Actor: "emile"}: 0, {Actor: "_mile"}: 0, {Search: "οδος 50%"}: 1, {Search: "οδος 5%"}: 0,
		} {
			equal(t, filter.Actor+filter.Search, len(must(l.Log(t.Context(), filter))(t)), want)
		}
	})
}
