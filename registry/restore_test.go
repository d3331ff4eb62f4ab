package registry_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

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
