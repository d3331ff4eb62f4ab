package store

import (
	"context"
	"errors"
	"fmt"
)

// VACUUM FULL copies a table without its dead rows, except those that some snapshot might still
// see, and says nothing when it keeps them. So it is run only once no such snapshot is known, and
// its result is then checked.

// maxStatisticsBytes is the most of the planner's statistics that are rewritten, since every query waits for that.
const maxStatisticsBytes = 8 << 20

// maxVacuums allows for a brief snapshot that olderSnapshots does not list.
const maxVacuums = 3

// olderSnapshots lists what keeps the rows that were deleted up to a transaction. A write that
// is open in any database does, but a mere snapshot only in this one, or on a standby. Autovacuum,
// which has no user, does not.
const olderSnapshots = `WITH marker AS (SELECT age(?::text::xid) AS age, ?::text LIKE 'pg_catalog.%' AS of_catalogue)
	SELECT format('the open transaction of server process %s', pid) FROM pg_stat_activity, marker
		WHERE age(backend_xid) >= marker.age OR age(backend_xmin) >= marker.age AND coalesce(datname = current_database(), true)
			AND usesysid IS NOT NULL
	UNION ALL SELECT format('the prepared transaction %L', gid) FROM pg_prepared_xacts, marker WHERE age(transaction) >= marker.age
	UNION ALL SELECT format('the replication slot %I', slot_name) FROM pg_replication_slots, marker
		WHERE age(xmin) >= marker.age OR of_catalogue AND age(catalog_xmin) >= marker.age
	LIMIT 1`

// keptNothingOlder asks whether VACUUM FULL was free to drop all rows deleted up to a transaction.
// It records, as the table's relfrozenxid, the oldest transaction for whose sake it kept any.
const keptNothingOlder = `SELECT age(relfrozenxid) < age(?::text::xid) FROM pg_class WHERE oid = to_regclass(?)`

// vacuumFull rewrites the table without any row that is dead by now. It never queues for long,
// but holds writers up once it has begun.
func (r *rewrite) vacuumFull() error {
	var marker string
	err := r.transact(func(s *session) error {
		return s.get(r.ctx, &marker, "SELECT (txid_current() % 4294967296)::text")
	})
	if err != nil {
		return err
	}
	for range maxVacuums {
		err = r.db.whileReadersAreInTheWay(r.ctx, func() error {
			if err := r.findOlderSnapshot(marker); err != nil {
				return err
			}
			return r.db.writers.with(r.ctx, r.runVacuumFull)
		})
		if err != nil {
			return err
		}
		var clean bool
		err = r.transact(func(s *session) error { return s.get(r.ctx, &clean, keptNothingOlder, marker, r.table) })
		if err != nil || clean {
			return err
		}
	}
	return errors.New("PostgreSQL kept the old rows, for an older transaction or by a setting such as vacuum_defer_cleanup_age")
}

// findOlderSnapshot fails while anything could still see the rows that were deleted up to the marker.
func (r *rewrite) findOlderSnapshot(marker string) error {
	var holders []string
	err := r.db.writers.with(r.ctx, func(s *session) error {
		return s.conn.SelectContext(r.ctx, &holders, s.conn.Rebind(olderSnapshots), marker, r.table)
	})
	if err != nil || len(holders) == 0 {
		return err
	}
	return fmt.Errorf("%s %w", holders[0], errStillInUse)
}

func (r *rewrite) runVacuumFull(s *session) error {
	if err := withoutStandby(r.ctx, s); err != nil {
		return err
	}
	if err := s.script(r.ctx, "SET lock_timeout = '"+maxSwapWait+"'"); err != nil {
		return err
	}
	return r.explainLockTimeout(s.script(r.ctx, "VACUUM (FULL, ANALYZE) "+r.table))
}

// describeStatistics says whether the role may rewrite a table of statistics, and what that would take.
const describeStatistics = `SELECT pg_has_role(datdba, 'USAGE') AS owned,
	pg_total_relation_size(t) AS bytes, pg_relation_size(t) = 0 AS empty
	FROM pg_database, to_regclass(?) AS t WHERE datname = current_database()`

// scrubStatistics rewrites the planner's statistics, whose dead rows hold samples of the old
// tables' values. It returns what it had to leave to an administrator.
func (e *postgresEngine) scrubStatistics(ctx context.Context, db *DB) (unfinished []string, err error) {
	for _, table := range []string{"pg_statistic", "pg_statistic_ext_data"} {
		r := &rewrite{ctx: ctx, engine: e, db: db, table: "pg_catalog." + table}
		var found struct {
			Owned, Empty bool
			Bytes        int64
		}
		if err := r.transact(func(s *session) error { return s.get(ctx, &found, describeStatistics, r.table) }); err != nil {
			return nil, err
		}
		const advice = "the planner's statistics may still hold samples of erased values, as %s; have an administrator run VACUUM FULL %s"
		switch {
		case found.Empty:
		case !found.Owned:
			unfinished = append(unfinished, fmt.Sprintf(advice, "the role "+e.config.User+" does not own the database", table))
		case found.Bytes > maxStatisticsBytes:
			unfinished = append(unfinished, fmt.Sprintf(advice, "they are too large to rewrite while decisions go on", table))
		default:
			if err := r.vacuumFull(); err != nil {
				return nil, fmt.Errorf("rewriting the planner's statistics: %w", err)
			}
		}
	}
	return unfinished, nil
}
