package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/progress"
	"github.com/scorebook/scorebook/migrations"
)

// erasureLock is held by whoever erases or scrubs. So while a table is being
// rewritten, it changes only by appends.
const erasureLock = "erasure"

// Erasing runs work, which may call [Tx.Erase], when no scrub is under way.
func (db *DB) Erasing(ctx context.Context, work func(context.Context) error) error {
	return db.Exclusive(ctx, erasureLock, work)
}

// Scrub removes from the database's files the content that erasure blanked. It works
// in short steps, between which others write. If it fails or is cut short, it can be run again.
//
// It returns a sentence for each place where erased values may remain, and which running it
// again would not reach.
func (db *DB) Scrub(ctx context.Context) (unfinished []string, err error) {
	err = db.Exclusive(ctx, erasureLock, func(ctx context.Context) error {
		defer progress.Begin(ctx, "scrubbing the files", 0).End()
		if unfinished, err = db.engine.scrub(ctx, db); err != nil {
			return err
		}
		foreign, err := db.foreignTables(ctx)
		if len(foreign) > 0 {
			unfinished = append(unfinished, "Scorebook did not make "+strings.Join(foreign, ", ")+
				", and has not looked there; delete or refresh any copy of personal data yourself")
		}
		return err
	})
	return unfinished, err
}

var createTable = regexp.MustCompile(`(?m)^CREATE TABLE (\w+)`)

// foreignTables returns the tables that someone has added beside the registry's own.
func (db *DB) foreignTables(ctx context.Context) (names []string, err error) {
	own := map[string]bool{}
	for format := 1; format <= migrations.Latest(); format++ {
		scripts, err := migrations.Scripts(format, db.engine.name())
		if err != nil {
			return nil, err
		}
		for _, found := range createTable.FindAllStringSubmatch(strings.Join(scripts, "\n"), -1) {
			own[found[1]] = true
		}
	}
	err = db.View(ctx, "", func(r *Reader) error {
		names, err = db.engine.tables(r)
		return err
	})
	return slices.DeleteFunc(names, func(name string) bool { return own[name] }), err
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

var (
	errStillInUse     = errors.New("still has the old data in use")
	errReaderInTheWay = fmt.Errorf("a long read in another process, such as a fit, a backup or an open transaction, %w", errStillInUse)
)

// maxScrubWait is how long a step of a scrub waits for readers.
const maxScrubWait = 30 * time.Second

// whileReadersAreInTheWay repeats a step that holds writers up for a moment each time. The
// pause is long enough that one decision never meets two tries.
func (db *DB) whileReadersAreInTheWay(ctx context.Context, step func() error) error {
	for start := time.Now(); ; {
		err := step()
		if !errors.Is(err, errStillInUse) || time.Since(start) > cmp.Or(db.scrubWait, maxScrubWait) {
			return err
		}
		select {
		case <-time.After(500 * time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
