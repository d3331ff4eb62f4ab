package store

import (
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// A job that shares commits copies the log itself. If its session is lost, as on a cancellation, nobody
// would go on doing that, and the log would grow without end.
func TestTheLogGoesBackToItsKeeperWhenAJobsSessionIsLost(t *testing.T) {
	t.Parallel()
	db, ctx := openForTest(t, testenv.SQLite(t)), briefly(t)
	noError(t, recordEvent(ctx, db, "the first"))
	leftToWriter := &db.engine.(*sqliteEngine).log.leftToWriter
	leftToWriter.Store(true) // as the lost session left it
	noError(t, recordEvent(ctx, db, "a write on a session that never shared a commit"))
	if leftToWriter.Load() {
		t.Error("the log is still left to a writer that is gone")
	}
}
