package store

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

func TestOnlyTheStoresOwnGuardsAreSkipped(t *testing.T) {
	t.Parallel()
	path := testenv.SQLite(t)
	rewrite := func(tx *Tx) error { return tx.Exec("REPLACE INTO portfolios SELECT * FROM portfolios") }
	noError(t, withErasure(t, path).Update(t.Context(), "default", rewrite))
	execute(t, testenv.Connect(t, path), "CREATE TRIGGER theirs AFTER INSERT ON events BEGIN SELECT RAISE(ABORT, 'it ran'); END")
	if err := recordEvent(t.Context(), openForTest(t, path), ""); err == nil || !strings.Contains(err.Error(), "it ran") {
		t.Errorf("a write past someone's own trigger: %v", err)
	}
}

func TestReplaceCannotPassTheGuards(t *testing.T) {
	t.Parallel()
	path := testenv.SQLite(t)
	db, raw := withErasure(t, path), testenv.Connect(t, path)
	for _, statement := range []string{
		"REPLACE INTO events SELECT * FROM events",
		"REPLACE INTO decisions SELECT * FROM decisions WHERE seq = 7",
		"REPLACE INTO portfolios VALUES (9, 'cards')",
		"INSERT OR REPLACE INTO erasures SELECT NULL, portfolio, event, applicant, digest, seal FROM erasures",
		"REPLACE INTO applicants (portfolio, event, at, weight, id, generation, seal) SELECT 0, 1, 0, 1, id, 0, 0 FROM applicants WHERE seq = 7",
		"INSERT INTO decisions SELECT * FROM decisions WHERE seq = 7 ON CONFLICT DO UPDATE SET verdict = 'approve'",
	} {
		if _, err := raw.Exec(statement); err == nil || !strings.Contains(err.Error(), "append-only") {
			t.Errorf("%s: %v", statement, err)
		}
	}
	if breach := breachOf(t, db); breach != "" {
		t.Error(breach)
	}
}

func TestAnOlderReleaseCannotWriteAfterANewer(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		noError(t, recordEvent(t.Context(), openForTest(t, address), "by this release"))
		_, err := testenv.Connect(t, address).Exec(`INSERT INTO events
			(seq, portfolio, format, kind, subject, actor, reason, summary, at, recorded_at, manifest, hash)
			SELECT seq + 1, portfolio, 1, kind, subject, actor, reason, summary, at, recorded_at, manifest, hash FROM events`)
		if err == nil || !strings.Contains(err.Error(), "a newer release") {
			t.Errorf("got %v", err)
		}
	})
}
