package store

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// briefly bounds a call that would hang if the test's subject were broken.
func briefly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 40*time.Second)
	t.Cleanup(cancel)
	return ctx
}

func TestAWriteThatIsCutOffEndsAndFreesItsLock(t *testing.T) {
	t.Parallel()
	address := testenv.Postgres(t)
	proxy := testenv.NewProxy(t, address)
	db, ctx := openForTest(t, proxy.Address), briefly(t)
	noError(t, recordEvent(ctx, db, "before"))
	err := db.Update(ctx, "default", func(tx *Tx) error {
		proxy.Silence()
		proxy.PointAt(t, address) // the server is still there, and its backend holds the lock
		return tx.Record(Event{Kind: "test"})
	})
	if !errors.Is(err, ErrUnavailable) {
		t.Errorf("a write on a silent connection: %v", err)
	}
	noError(t, recordEvent(ctx, db, "after"))
}

func TestASlowQueryIsNotTakenForSilence(t *testing.T) {
	t.Parallel()
	db := openForTest(t, testenv.Postgres(t))
	slow := silenceBeforeProbe + probesToGiveUp*probeTimeout + time.Second
	noError(t, db.View(briefly(t), "", func(r *Reader) error { return r.Get(new(string), "SELECT pg_sleep(?)::text", slow.Seconds()) }))
}

func TestAJobLearnsThatItsLockIsLost(t *testing.T) {
	t.Parallel()
	proxy := testenv.NewProxy(t, testenv.Postgres(t))
	err := openForTest(t, proxy.Address).Exclusive(briefly(t), "import", func(ctx context.Context) error {
		proxy.Reset()
		<-ctx.Done()
		return ctx.Err()
	})
	if err == nil || !strings.Contains(err.Error(), "the lock on import was lost") {
		t.Errorf("got %v", err)
	}
}

func TestTheSchemaMayBeNamedInOptions(t *testing.T) {
	t.Parallel()
	address := testenv.Postgres(t)
	openForTest(t, address)
	server, schema, _ := strings.Cut(address, "search_path=")
	db, err := Open(t.Context(), server+"options=-c%20search_path%3D"+schema, testSchema)
	noError(t, err)
	defer db.Close()
	noError(t, db.CheckWritable(t.Context()))
}
