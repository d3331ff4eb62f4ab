package registry_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/migrations"
	"github.com/scorebook/scorebook/registry"
)

// storedRegistry lays a registry of a released format at an address, as that release left
// it, and returns the checkpoint that was taken then.
func storedRegistry(t *testing.T, format int, address string) (checkpoint string) {
	return unpackRegistry(t, formatPath(format), format, address)
}

// unpackRegistry is [storedRegistry] for any archive. It returns the archive's comment.
func unpackRegistry(t *testing.T, archive string, format int, address string) string {
	packed := must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(archive))(t))))(t)
	path := address
	if testenv.IsPostgres(address) {
		path = testenv.SQLite(t)
	}
	check(t, os.WriteFile(path, must(io.ReadAll(packed))(t), 0o600))
	if path != address {
		copyToPostgres(t, format, path, address)
	}
	return packed.Comment
}

// copyToPostgres runs the migrations up to a format and copies the rows, without any code of the registry.
func copyToPostgres(t *testing.T, format int, path, address string) {
	source, target := intruder{&lender{t: t, address: path}, testenv.Connect(t, path)}, intruder{&lender{t: t, address: address}, testenv.Connect(t, address)}
	target.exec("CREATE TABLE scorebook_format (format BIGINT NOT NULL)")
	for f := 1; f <= format; f++ {
		target.exec(strings.Join(must(migrations.Scripts(f, "postgres"))(t), "\n") + fmt.Sprintf("; INSERT INTO scorebook_format VALUES (%d)", f))
	}
	target.exec("BEGIN")
	for _, table := range source.tables() { // in the order of their creation, which suits the foreign keys
		rows := must(source.db.Query("SELECT * FROM " + table))(t)
		columns := must(rows.Columns())(t)
		cells, fields, marks := make([]any, len(columns)), make([]any, len(columns)), make([]string, len(columns))
		for i := range cells {
			fields[i], marks[i] = &cells[i], fmt.Sprint("$", i+1)
		}
		for rows.Next() {
			check(t, rows.Scan(fields...))
			must(target.db.Exec(fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(columns, ", "), strings.Join(marks, ", ")), cells...))(t)
		}
		check(t, rows.Err())
	}
	target.exec("COMMIT")
}

// checkStored makes sure that a stored registry verifies against its old checkpoint, replays and reproduces.
func (l *lender) checkStored(checkpoint string) {
	t, ctx := l.t, l.t.Context()
	t.Helper()
	equal(t, "its problems", fmt.Sprint(must(l.registry.Verify(ctx, registry.VerifyOptions{Checkpoints: []string{checkpoint}}))(t).Problems), "[]")
	replay := must(l.Replay(ctx))(t)
	equal(t, "its replay", fmt.Sprint(replay.Differences, replay.Decisions >= 649, replay.WeightUpdates >= 1), "[] true true")
	for _, model := range []string{"pd@1", "pd@2"} {
		equal(t, model+" is reproduced", must(l.Reproduce(ctx, model))(t).Reproduced, true)
	}
}

func eachStoredRegistry(t *testing.T, test func(t *testing.T, l *lender, checkpoint string)) {
	t.Parallel()
	for format := 1; format <= migrations.Latest(); format++ {
		t.Run(fmt.Sprint("format ", format), func(t *testing.T) {
			testenv.OnBothEngines(t, func(t *testing.T, address string) {
				checkpoint := storedRegistry(t, format, address)
				l := newLender(t, address)
				l.applications(5000, "2024-01-01") // past the ids that it holds
				test(t, l, checkpoint)
			})
		})
	}
}

func TestEveryReleasedFormatOpensWholeAndGoesThroughTheLoop(t *testing.T) {
	eachStoredRegistry(t, func(t *testing.T, l *lender, checkpoint string) {
		ctx := t.Context()
		l.checkStored(checkpoint)
		equal(t, "its applications", l.status("2024-03-31").Applications, 650)
		equal(t, "its champion", must(l.Model(ctx, "pd@champion"))(t).Label(), "pd@2")

		// The outcomes that the release stored can be taken back.
		old := must(l.Log(ctx, registry.LogFilter{Kind: "outcomes"}))(t)[0].Number
		equal(t, "promotions that rested on them", len(l.retract(old).Promotions), 1)
		equal(t, "bad loans afterwards", l.scalar("SELECT count(*) FROM v_applications WHERE source = 'rollout' AND outcome = 'bad'"), "0")

		l.retract(must(l.Import(ctx, modeller, file(l.history(300, "2022-07-01")), historyOptions))(t).Event)
		must(l.Import(ctx, modeller, file(l.history(300, "2022-08-01")), historyOptions))(t)
		fitted := l.fit(on("2024-04-01"), "income", "debt").Label()
		must(l.Rollout("live").Add(ctx, on("2024-04-02"), champion.Arm{Model: fitted}))(t)
		_, reports := l.lend(200, "2024-04-10")
		l.report("2024-05-31", reports...)
		must(l.Rollout("live").Promote(ctx, on("2024-06-01"), fitted, true))(t)
		l.checkStored(checkpoint)
	})
}

func TestALoanThatRelease1MayHaveSeenListedIsNotTakenForAWalkAway(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		storedRegistry(t, 1, address) // its reports are complete through February, and one January approval is open
		l := newLender(t, address)
		const open = "SELECT id FROM v_applications WHERE source = 'rollout' AND decision = 'approve' AND outcome IS NULL AND month = "
		january := l.scalar(open + "'2024-01'")
		march := column(must(l.registry.SQL(t.Context(), open+"'2024-03'", registry.SQLLimits{}))(t), "id")

		warnsOf(t, l.service("2024-03-31", tape(march, "0,")).Warnings, "lack 1 approval that an earlier file may have listed")
		equal(t, "before February's file is sent again", l.standing(january), "open")
		l.service("2024-02-29", tape([]string{january}, "45,"))
		equal(t, "afterwards", l.standing(january), "bad 2024-02-29")
	})
}

func TestAColumnAddedToEachLedgerChangesNoHash(t *testing.T) {
	eachStoredRegistry(t, func(_ *testing.T, l *lender, checkpoint string) {
		in := l.intruder()
		in.exec("ALTER TABLE events ADD COLUMN novel TEXT")
		for _, ledger := range record.Schema.Ledgers {
			in.exec("ALTER TABLE " + ledger.Name() + " ADD COLUMN novel TEXT")
		}
		l.lend(20, "2024-04-10")
		l.checkStored(checkpoint)
	})
}

func TestAStoredSettingThatThisBuildDoesNotKnowStopsEveryWrite(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		rollout := l.withModels().start()
		_, reports := l.lend(20, "2024-01-10")
		// A newer build's state, chained as that build would have done it.
		db := must(record.Open(t.Context(), l.address))(t)
		defer db.Close()
		check(t, db.Update(t.Context(), l.Name(), func(w *record.Writer) error {
			row := must(w.StateInForce("live"))(t)[0].Row
			row.State = record.JSON[record.State](strings.Replace(string(row.State), `"gain":`, `"max_exposure":5,"gain":`, 1))
			w.AppendState(row)
			return w.Record(record.Event{Kind: "rollout.set-policy"})
		}))
		for _, write := range []func(context.Context) error{
			func(ctx context.Context) error { return errorOf(rollout.Pause(ctx, on("2024-02-01"))) },
			func(ctx context.Context) error {
				return errorOf(rollout.Decide(ctx, on("2024-02-01"), l.applications(1, "2024-02-01")...))
			},
			func(ctx context.Context) error {
				return errorOf(l.ReportOutcomes(ctx, on("2024-02-29"), registry.ReportScope{}, reports...))
			},
		} {
			l.refuses(registry.ErrConflict, `"max_exposure", which this build does not know; upgrade`, func() error { return write(t.Context()) })
		}
	})
}
