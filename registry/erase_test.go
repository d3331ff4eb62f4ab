package registry_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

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
		l.refuses(registry.ErrNotFound, "nobody", func() error { return errorOf(erase(list, registry.ErasureRequest{IDs: []string{"nobody"}})) })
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

// crashedCopy returns the files that a process would leave if it were killed now.
func crashedCopy(t *testing.T, path string) string {
	copied := testenv.SQLite(t)
	for _, suffix := range []string{"", "-wal"} {
		check(t, os.WriteFile(copied+suffix, must(os.ReadFile(path+suffix))(t), 0o600))
	}
	return copied
}

func TestRestoreSaysWhatItUndoes(t *testing.T) {
	t.Parallel()
	ctx, l, backup := t.Context(), newLender(t, testenv.SQLite(t)).withModels(), testenv.SQLite(t)
	must(l.registry.CreateToken(ctx, modeller, "leaked", registry.Decider, ""))(t)
	must(l.registry.CreateToken(ctx, modeller, "web", registry.Decider, ""))(t)
	check(t, l.registry.Backup(ctx, backup))
	head, backupBytes := must(l.Checkpoint(ctx))(t), string(must(os.ReadFile(backup))(t))
	must(l.Erase(ctx, on("2024-01-01"), "A00007"))(t)
	check(t, l.registry.RevokeToken(ctx, modeller, "leaked")) // this is only in the log
	l.refuses(registry.ErrConflict, "is in use", func() error { return errorOf(registry.Restore(ctx, backup, l.address)) })

	crashed := crashedCopy(t, l.address)
	restored := must(registry.Restore(ctx, backup, crashed))(t)
	want := &registry.SinceBackup{Events: 2, RevokedTokens: []string{"leaked"}, Erased: map[string][]string{"default": {"A00007"}}}
	if diff := cmp.Diff(want, restored.Since); diff != "" {
		t.Error(diff)
	}
	equal(t, "the valid tokens", strings.Join(restored.ValidTokens, " "), "leaked web")
	equal(t, "the backup is unchanged", string(must(os.ReadFile(backup))(t)) == backupBytes, true)
	equal(t, "the former head", must(newLender(t, restored.Replaced).Checkpoint(ctx))(t), must(l.Checkpoint(ctx))(t))

	// A server that has written nothing yet counts as a user.
	server := newLender(t, crashed)
	check(t, server.registry.Init(ctx))
	server.refuses(registry.ErrConflict, "is in use", func() error { return errorOf(registry.Restore(ctx, backup, crashed)) })
	equal(t, "the head", must(server.Checkpoint(ctx))(t), head)
	server.start()
	server.sound()
}

func TestRestoreTakesOnlyASoundBackup(t *testing.T) {
	t.Parallel()
	ctx, l, backup := t.Context(), newLender(t, testenv.SQLite(t)).withModels(), testenv.SQLite(t)
	check(t, l.registry.Backup(ctx, backup))
	whole := must(os.ReadFile(backup))(t)
	fileOf := func(content []byte) string {
		path := testenv.SQLite(t)
		check(t, os.WriteFile(path, content, 0o600))
		return path
	}
	damaged := fileOf(whole[:len(whole)/2])
	for phrase, path := range map[string]string{
		"not a whole backup": fileOf([]byte("id,income\n")),
		"backup":             fileOf(whole[:len(whole)/2]),
		"fails verification": fileOf([]byte(strings.ReplaceAll(string(whole), "owner", "OWNER"))),
		"wrote":              fileOf(nil),
	} {
		if _, err := registry.Restore(ctx, path, damaged); !errors.Is(err, registry.ErrInvalid) || !strings.Contains(err.Error(), phrase) {
			t.Errorf("got %v, want %q", err, phrase)
		}
	}
	l.refuses(registry.ErrInvalid, "both the backup and the registry", func() error { return errorOf(registry.Restore(ctx, backup, backup)) })
	equal(t, "files left by the refusals", len(must(filepath.Glob(filepath.Dir(damaged)+"/*.*.*"))(t)), 0)

	restored := must(registry.Restore(ctx, backup, damaged))(t)
	equal(t, "a damaged file was compared", restored.Since != nil, false)
	equal(t, "the damaged file is kept", len(must(os.ReadFile(restored.Replaced))(t)), len(whole)/2)
	newLender(t, damaged).sound()

	empty := testenv.Postgres(t)
	must(registry.Restore(ctx, backup, empty))(t)
	target := newLender(t, empty)
	equal(t, "the head on PostgreSQL", must(target.Checkpoint(ctx))(t), must(l.Checkpoint(ctx))(t))
	target.refuses(registry.ErrConflict, "already holds", func() error { return errorOf(registry.Restore(ctx, backup, empty)) })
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
