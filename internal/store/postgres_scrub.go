package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

const (
	// rowsPerCopy are copied in one transaction.
	rowsPerCopy = 20_000
	// maxSwapWait is how long a rewrite may queue for a table, and so others behind it.
	maxSwapWait = "150ms"
	// maxVacuumWait is how long it waits for autovacuum to give way, which takes
	// deadlock_timeout: a second by default. Nobody queues behind that wait.
	maxVacuumWait = "5s"
)

// scrub rewrites each table that holds personal data, with its indexes and statistics.
//
// Plain VACUUM frees a dead row's bytes and leaves them on the page. VACUUM FULL locks the
// table for as long as it takes. So the rows are copied to a new table while others go on
// appending, and the new table takes the old one's place in one short transaction.
func (e *postgresEngine) scrub(ctx context.Context, db *DB) (unfinished []string, err error) {
	for _, t := range db.schema.personal() {
		r := &rewrite{ctx: ctx, engine: e, db: db, table: t.name, copy: t.name + "_rewrite"}
		if err := r.run(); err != nil {
			return nil, fmt.Errorf("rewriting %s: %w", t.name, err)
		}
	}
	return e.scrubStatistics(ctx, db)
}

// tables lists the schema's tables, and the materialized views anywhere that read personal data, even through other views.
func (e *postgresEngine) tables(r *Reader) (names []string, err error) {
	var personal []string
	for _, t := range e.schema.personal() {
		personal = append(personal, t.name)
	}
	err = r.Select(&names, `WITH RECURSIVE readers (id) AS (
			SELECT to_regclass(name)::oid FROM unnest(string_to_array(?, ' ')) AS name
			UNION SELECT w.ev_class FROM readers JOIN pg_depend d ON d.refobjid = readers.id AND d.classid = 'pg_rewrite'::regclass
			JOIN pg_rewrite w ON w.oid = d.objid)
		SELECT oid::regclass::text FROM pg_class WHERE relkind = 'm' AND oid IN (SELECT id FROM readers)
			OR relkind = 'r' AND relnamespace = quote_ident(current_schema())::regnamespace AND relname <> 'scorebook_format'
		ORDER BY 1`, strings.Join(personal, " "))
	return names, err
}

// rewrite is the replacement of one table by a copy.
type rewrite struct {
	ctx         context.Context
	engine      *postgresEngine
	db          *DB
	table, copy string
}

func (r *rewrite) transact(work func(*session) error) error {
	return r.db.writers.transact(r.ctx, r.engine.beginWrite, work)
}

func (r *rewrite) run() error {
	var table struct{ Owned, Replaceable bool }
	if err := r.transact(func(s *session) error { return s.get(r.ctx, &table, describeTable, r.table) }); err != nil {
		return err
	}
	if !table.Owned {
		return fmt.Errorf("the role %s does not own the tables, and only their owner can rewrite them", r.engine.config.User)
	}
	if err := r.dropCopy(r.ctx); err != nil { // left by a rewrite that was killed
		return err
	}
	if !table.Replaceable {
		return r.vacuumFull()
	}
	if err := r.replace(); err != nil {
		return errors.Join(err, r.dropCopy(context.WithoutCancel(r.ctx)))
	}
	return r.transact(func(s *session) error {
		if err := r.engine.planWholeTables(r.ctx, s); err != nil {
			return err
		}
		return r.execGenerated(s, validateForeignKeys)
	})
}

func (r *rewrite) dropCopy(ctx context.Context) error {
	return r.db.writers.transact(ctx, r.engine.beginWrite, func(s *session) error { return s.script(ctx, "DROP TABLE IF EXISTS "+r.copy) })
}

// explainLockTimeout recognises a wait for a lock that was given up.
func (r *rewrite) explainLockTimeout(err error) error {
	if r.ctx.Err() == nil && slices.Contains([]string{lockNotAvailable, queryCanceled, deadlockDetected}, postgresCode(err)) {
		return errReaderInTheWay
	}
	return err
}

func (r *rewrite) replace() error {
	var erasures int64
	err := r.transact(func(s *session) error {
		if err := s.get(r.ctx, &erasures, countRows(Erasures.Table)); err != nil {
			return err
		}
		if err := r.execGenerated(s, createCopy); err != nil {
			return err
		}
		return r.execGenerated(s, copyPrivileges)
	})
	if err != nil {
		return err
	}
	if err := r.catchUp(); err != nil {
		return err
	}
	if err := r.transact(func(s *session) error { return s.script(r.ctx, "ANALYZE "+r.copy) }); err != nil {
		return err
	}
	return r.db.whileReadersAreInTheWay(r.ctx, func() error {
		if err := r.catchUp(); err != nil {
			return err
		}
		return r.explainLockTimeout(r.transact(func(s *session) error { return r.swap(s, erasures) }))
	})
}

// catchUp copies rows until few are left.
func (r *rewrite) catchUp() error {
	for copied := int64(rowsPerCopy); copied >= rowsPerCopy/10; {
		err := r.transact(func(s *session) (err error) {
			copied, err = r.copySome(s)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// copySome copies each portfolio's next rows. A portfolio's rows are committed in order
// of seq, so none can turn up below one that has been copied.
func (r *rewrite) copySome(s *session) (copied int64, err error) {
	err = s.get(r.ctx, &copied, fmt.Sprintf(`WITH copied AS (
		INSERT INTO %[2]s SELECT next.* FROM portfolios p, LATERAL (
			SELECT * FROM %[1]s WHERE seq < (p.number + 1) * %[3]d AND seq > (
				SELECT coalesce(max(seq), p.number * %[3]d) FROM %[2]s WHERE seq >= p.number * %[3]d AND seq < (p.number + 1) * %[3]d)
			ORDER BY seq LIMIT %[4]d) AS next
		RETURNING 1) SELECT count(*) FROM copied`, r.table, r.copy, int64(seqsPerPortfolio), rowsPerCopy))
	return copied, err
}

// swap puts the copy in the table's place. Dropping the table fails if anything
// still depends on it, and then nothing has changed.
func (r *rewrite) swap(s *session, erasuresAtStart int64) error {
	lock, err := r.generate(s, lockTables)
	if err != nil {
		return err
	}
	// The first mode excludes autovacuum, which a load or an erasure sets going, but no reader or writer.
	if err := r.lockWithin(s, maxVacuumWait, lock+" IN SHARE UPDATE EXCLUSIVE MODE"); err != nil {
		return err
	}
	if err := r.lockWithin(s, maxSwapWait, lock+" IN ACCESS EXCLUSIVE MODE"); err != nil {
		return err
	}
	for copied := int64(1); copied > 0; {
		if copied, err = r.copySome(s); err != nil {
			return err
		}
	}
	var erasures int64
	if err := s.get(r.ctx, &erasures, countRows(Erasures.Table)); err != nil {
		return err
	}
	if erasures != erasuresAtStart {
		return errors.New("an erasure was made meanwhile, which the copy lacks")
	}
	return r.execGenerated(s, swapTables)
}

// lockWithin runs a LOCK statement. The limit is for all its tables together, and then for each later lock.
func (r *rewrite) lockWithin(s *session, limit, statement string) error {
	if err := s.script(r.ctx, "SET LOCAL lock_timeout = '"+limit+"'; SET LOCAL statement_timeout = '"+limit+"'"); err != nil {
		return err
	}
	if err := s.script(r.ctx, statement); err != nil {
		return err
	}
	return s.script(r.ctx, "SET LOCAL statement_timeout = 0")
}

// generate runs a query on the catalogue that yields statements, and returns them as a
// script. In the query, old and new are the two tables' rows of pg_class.
func (r *rewrite) generate(s *session, query string) (string, error) {
	var statements []string
	err := s.conn.SelectContext(r.ctx, &statements, `WITH old AS (SELECT * FROM pg_class WHERE oid = to_regclass($1)),
		new AS (SELECT * FROM pg_class WHERE oid = to_regclass($2)), names AS (SELECT $2 AS copy) `+query,
		pgx.QueryExecModeExec, r.table, r.copy)
	return strings.Join(statements, ";\n"), err
}

func (r *rewrite) execGenerated(s *session, query string) error {
	script, err := r.generate(s, query)
	if err != nil || script == "" {
		return err
	}
	return s.script(r.ctx, script)
}
