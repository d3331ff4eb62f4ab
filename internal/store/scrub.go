package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// erasureLock is held by whoever erases or scrubs. So while a table is being
// rewritten, it changes only by appends.
const erasureLock = "erasure"

// Erasing runs work, which may call [Tx.Erase], when no scrub is under way.
func (db *DB) Erasing(ctx context.Context, work func(context.Context) error) error {
	return db.Exclusive(ctx, erasureLock, work)
}

// Scrub removes from the database's files the content that erasure blanked. It works
// in short steps, between which others write. If it is cut short, it can be run again.
func (db *DB) Scrub(ctx context.Context) error {
	return db.Exclusive(ctx, erasureLock, func(ctx context.Context) error { return db.engine.scrub(ctx, db) })
}

// personal returns the ledgers that have personal columns.
func (s Schema) personal() []*Table {
	return slices.DeleteFunc(slices.Clone(s.Ledgers), func(t *Table) bool { return t.salt == 0 })
}

// countRows returns a query for a table's rows in all portfolios. It reads only the last of each.
func countRows(t *Table) string {
	return fmt.Sprintf(`SELECT CAST(coalesce(sum((SELECT max(seq) %% %[2]d FROM %[1]s
		WHERE seq >= number * %[2]d AND seq < (number + 1) * %[2]d)), 0) AS BIGINT) FROM portfolios`, t.name, int64(seqsPerPortfolio))
}

var errReaderInTheWay = errors.New("a long read in another process, such as a fit, a backup or an open transaction, still has the old data in use")

// maxScrubWait is how long a scrub's last step waits for readers.
const maxScrubWait = 30 * time.Second

// whileReadersAreInTheWay repeats a step that holds writers up for a moment each time. The
// pause is long enough that one decision never meets two tries.
func whileReadersAreInTheWay(ctx context.Context, step func() error) error {
	for start := time.Now(); ; {
		err := step()
		if !errors.Is(err, errReaderInTheWay) || time.Since(start) > maxScrubWait {
			return err
		}
		select {
		case <-time.After(500 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
