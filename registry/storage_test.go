package registry_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// TestHashesAreAsDocumented recomputes a chain from docs/reference/storage.md alone.
func TestHashesAreAsDocumented(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		must(l.Import(t.Context(), modeller, file(fourKinds), fourKindsOptions))(t)
		db := l.intruder().db
		hash := func(cells ...any) []byte {
			var b []byte
			for _, cell := range cells {
				switch v := cell.(type) {
				case nil:
					b = append(b, 'N')
				case int64:
					b = binary.BigEndian.AppendUint64(append(b, 'I'), uint64(v))
				case float64:
					b = binary.BigEndian.AppendUint64(append(b, 'R'), math.Float64bits(v))
				case string:
					b = append(binary.BigEndian.AppendUint32(append(b, 'T'), uint32(len(v))), v...)
				case []byte:
					b = append(binary.BigEndian.AppendUint32(append(b, 'B'), uint32(len(v))), v...)
				}
			}
			sum := sha256.Sum256(b)
			return sum[:]
		}
		read := func(table string) (all [][]any) {
			rows := must(db.Query("SELECT * FROM " + table + " ORDER BY seq"))(t)
			defer rows.Close()
			for rows.Next() {
				row := make([]any, len(must(rows.Columns())(t)))
				fields := make([]any, len(row))
				for i := range row {
					fields[i] = &row[i]
				}
				check(t, rows.Scan(fields...))
				all = append(all, row)
			}
			return all
		}
		var manifest []string
		for _, table := range []string{"features", "imports", "applicants", "decisions", "outcomes"} {
			rows, digest := read(table), sha256.New()
			for _, row := range rows {
				// The columns that later formats added follow the seal. Here they are all NULL, and so not hashed.
				for row[len(row)-1] == nil {
					row = row[:len(row)-1]
				}
				cells := append([]any{table}, row[:len(row)-1]...)
				if table == "applicants" {
					cells = append(cells[:6], hash("personal", row[5], row[6], row[7]))
				}
				equal(t, "a seal in "+table, row[len(row)-1].(int64), int64(binary.BigEndian.Uint64(hash(cells...))))
				digest.Write(hash(cells...))
			}
			manifest = append(manifest, fmt.Sprintf("%s:%d:%x", table, len(rows), digest.Sum(nil)))
		}
		event := read("events")[0]
		equal(t, "manifest", event[10].(string), strings.Join(manifest, " "))
		head := hash(append(append([]any{"events"}, event[:11]...), hash("portfolios", int64(0), "default"))...)
		equal(t, "checkpoint", must(l.Checkpoint(t.Context()))(t), "default:1:"+hex.EncodeToString(head))
	})
}

func TestForeignAndNewerDatabasesAreLeftUntouched(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		in := l.intruder()
		refused := func(phrase string) {
			t.Helper()
			before, _ := os.ReadFile(l.address)
			_, err := registry.Open(t.Context(), l.address)
			if !errors.Is(err, registry.ErrInvalid) || !strings.Contains(err.Error(), phrase) {
				t.Errorf("got %v, want %q", err, phrase)
			}
			after, _ := os.ReadFile(l.address)
			equal(t, "unchanged", bytes.Equal(before, after), true)
		}
		in.exec("CREATE TABLE recipes (name TEXT)")
		refused("not a Scorebook registry")
		in.exec("DROP TABLE recipes")
		check(t, l.registry.Init(t.Context()))
		check(t, l.registry.Close())
		in.exec(in.list("SELECT 'PRAGMA user_version = 99'", "SELECT 'INSERT INTO scorebook_format VALUES (99)'")[0])
		check(t, in.db.Close())
		refused("upgrade Scorebook")
	})
}

func TestFiles(t *testing.T) {
	folder := t.TempDir()
	text := filepath.Join(folder, "loans.csv")
	check(t, os.WriteFile(text, []byte(strings.Repeat(fourKinds, 9)), 0o600))
	if _, err := registry.Open(t.Context(), text); !errors.Is(err, registry.ErrInvalid) {
		t.Errorf("opening a text file: %v", err)
	}
	l := newLender(t, filepath.Join(folder, "50% of a #1 é.db"))
	l.refuses(registry.ErrNotFound, "no registry at", func() error { return errorOf(l.Models(t.Context())) })
	equal(t, "files after a reading", len(must(os.ReadDir(folder))(t)), 1)
	must(l.Import(t.Context(), modeller, file(fourKinds), fourKindsOptions))(t)
	for _, suffix := range []string{"", "-wal"} {
		if mode := must(os.Stat(l.address + suffix))(t).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("the mode of %q is %v", suffix, mode)
		}
	}
}

func TestPasswordsStayOutOfMessages(t *testing.T) {
	for _, address := range []string{"postgres://u:hunter2@127.0.0.1:port/db", "postgres://u:hunter2%@127.0.0.1/db", "mysql://u:hunter2@127.0.0.1/db"} {
		if _, err := registry.Open(t.Context(), address); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", address, err)
		}
	}
	l := newLender(t, testenv.Postgres(t)+"&password=hunter2")
	_, err := l.Models(t.Context())
	equal(t, "the password shows", strings.Contains(err.Error()+l.registry.String(), "hunter2"), false)
}

func TestErasureLeavesNoTraceInTheFiles(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout := t.Context(), l.withModels().start()
		const id, home, past = "SECRET-ID-4711", "houseboat-on-the-amstel", "SECRET-ID-0815"
		must(l.Import(ctx, modeller, file(l.history(900, "2022-07-01")+past+",2022-07-01,987654321,0.5,"+home+",1,bad\n"), historyOptions))(t)
		l.fit(modeller)
		const phone = "SECRET-PHONE"
		added := file("id,phone\n" + past + "," + phone + "\nA00001,none\n")
		must(l.Import(ctx, modeller, added, registry.ImportOptions{ID: "id", AddColumns: true}))(t)
		applications := l.applications(900, "2024-01-10")
		applications[450].ID, applications[450].Attributes["housing"] = id, scorecard.Category(home)
		verdict := registry.Approve
		if must(rollout.Decide(ctx, on("2024-01-10"), applications...))(t)[450].Decision == verdict {
			verdict = registry.Decline
		}
		check(t, l.Override(ctx, registry.By{Actor: "risk", Reason: "letter from " + id + "."}, id, verdict))
		bystander := newLender(t, l.address) // keeps the write-ahead log in being
		before := weightsOf(bystander.status("2024-01-31"))

		l.refuses(registry.ErrNotFound, "nobody", func() error { return errorOf(l.Erase(ctx, on("2024-02-01"), id, "nobody")) })
		equal(t, "erased", must(l.Erase(ctx, registry.By{Actor: "dpo", Reason: id + " " + id + " and " + past + " asked"}, id, past, id))(t).Erased, 2)
		l.refuses(registry.ErrNotFound, "no application", func() error { return errorOf(l.Story(ctx, id)) })
		equal(t, "weights", weightsOf(l.status("2024-01-31")), before)
		equal(t, "erased in replay", must(l.Replay(ctx))(t).Erased, 1)
		l.sound()

		path := l.address
		if testenv.IsPostgres(path) {
			path = testenv.SQLite(t)
			check(t, l.registry.Backup(ctx, path))
		}
		var stored []byte
		for _, name := range must(filepath.Glob(path + "*"))(t) {
			stored = append(stored, must(os.ReadFile(name))(t)...)
		}
		for text, want := range map[string]bool{id: false, past: false, home: false, phone: false, "987654321": false, applications[451].ID: true} {
			equal(t, text+" is in the files", bytes.Contains(stored, []byte(text)), want)
		}
	})
}

func TestBackupIsConsistentWhileOthersWrite(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, rollout, applications := t.Context(), l.withModels().start(), l.applications(150, "2024-01-10")
		var writer sync.WaitGroup
		writer.Go(func() {
			for _, a := range applications {
				if _, err := rollout.Decide(ctx, on("2024-01-10"), a); err != nil {
					t.Error(err)
				}
			}
		})
		path := testenv.SQLite(t)
		check(t, l.registry.Backup(ctx, path))
		writer.Wait()
		backup := newLender(t, path)
		backup.sound()
		equal(t, "files of a backup being read", len(must(filepath.Glob(path+"*"))(t)), 1)
		head := registry.VerifyOptions{Checkpoints: []string{must(backup.Checkpoint(ctx))(t)}}
		equal(t, "the backup is a prefix", must(l.registry.Verify(ctx, head))(t).OK, true)
		l.refuses(registry.ErrConflict, "never overwrites", func() error { return l.registry.Backup(ctx, path) })
	})
}

func TestCopyKeepsTheChain(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		ctx, source := t.Context(), newLender(t, testenv.SQLite(t)).withEverything()
		copied := must(source.registry.CopyTo(ctx, address))(t)
		equal(t, "head", copied.Portfolios[0].Checkpoint, must(source.Checkpoint(ctx))(t))
		source.refuses(registry.ErrConflict, "already holds", func() error { return errorOf(source.registry.CopyTo(ctx, address)) })
		target := newLender(t, address)
		target.bad = source.bad
		target.lend(10, "2024-04-01")
		equal(t, "reproduced", must(target.Reproduce(ctx, "pd@2"))(t).Identical, true)
		target.sound()
	})
}

func TestTokens(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, r := t.Context(), l.registry
		secret := must(r.CreateToken(ctx, modeller, "web", registry.Decider, "cards"))(t)
		token := must(r.Authenticate(ctx, secret))(t)
		equal(t, "token", fmt.Sprint(token.Name, " ", token.Role, " ", token.Portfolio), "web decider cards")
		l.refuses(registry.ErrConflict, "exists", func() error { return errorOf(r.CreateToken(ctx, modeller, "WEB", registry.Reader, "")) })
		check(t, newLender(t, l.address).registry.RevokeToken(ctx, modeller, "web"))
		renewed := must(r.CreateToken(ctx, modeller, "web", registry.Reader, ""))(t)
		l.refuses(registry.ErrNotFound, "revoked", func() error { return errorOf(r.Authenticate(ctx, secret)) })
		equal(t, "scope", must(r.Authenticate(ctx, renewed))(t).Portfolio, "")
		equal(t, "listed", len(must(r.Tokens(ctx))(t)), 2)
	})
}
