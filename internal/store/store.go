// Package store keeps a registry's ledgers in SQLite or PostgreSQL. It owns the
// connections, the differences between the engines, and the hash chain: a row
// can be written only through [Ledger.Append], which puts it under an audit event.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/migrations"
)

// engine is everything in which SQLite and PostgreSQL differ.
type engine interface {
	fmt.Stringer // the address, without a password
	name() string
	// partRows is [DB.PartRows].
	partRows() int
	// shouldTakeMore is [Tx.ShouldTakeMore].
	shouldTakeMore(ctx context.Context, tx *Tx) (bool, error)
	// betweenParts does any upkeep that a job owes after a transaction, holding no lock.
	betweenParts(ctx context.Context)
	// connect returns the pools. Unless create is set, it makes no file and
	// returns errAbsent where there is none.
	connect(create bool) (readers, writers *pool, err error)
	// disconnect closes all that connect opened.
	disconnect(readers, writers *pool) error
	// format returns the schema's version, 0 for an empty database. It refuses
	// another program's database.
	format(ctx context.Context, s *session) (int, error)
	// beginMigration starts a write transaction that excludes other migrations.
	beginMigration(ctx context.Context, s *session) error
	finishMigration(ctx context.Context, s *session) error
	setFormat(ctx context.Context, s *session, format int) error
	beginRead(ctx context.Context, s *session) error
	// beginView is beginRead for a transaction that may read the ledgers.
	beginView(ctx context.Context, s *session) error
	beginWrite(ctx context.Context, s *session) error
	// confirm returns nil once every commit that can be read now is durable. If it
	// cannot make sure of that in the given time, it returns errUnconfirmed.
	confirm(ctx context.Context, patience time.Duration) error
	// lock waits until no other transaction holds the name, and holds it to the end.
	lock(ctx context.Context, s *session, name string) error
	// exclusive holds a name against other processes while work runs; see [DB.Exclusive].
	exclusive(ctx context.Context, name string, work func(context.Context) error) error
	// isHeld reports whether another process holds a name; see [Tx.IsHeld].
	isHeld(ctx context.Context, s *session, name string) (bool, error)
	// writeNothing makes the transaction's commit go to the disk, and changes no table.
	writeNothing(ctx context.Context, s *session) error
	// planWholeTables readies the rest of a transaction for queries that join whole tables.
	planWholeTables(ctx context.Context, s *session) error
	// analyse renews the planner's statistics after a bulk write. It is only an aid,
	// so a failure must not make the committed write seem to have failed.
	analyse(ctx context.Context, writers *pool)
	// scrub removes deleted content from the database's files; see [DB.Scrub].
	scrub(ctx context.Context, db *DB) (unfinished []string, err error)
	// tables names every table that might hold a copy of the registry's personal data, whoever made it.
	tables(r *Reader) ([]string, error)
	// markInUse keeps [Restore] from replacing the registry until it is closed.
	markInUse() error
	// guardedQuery runs SQL that is not trusted to be a harmless SELECT.
	guardedQuery(ctx context.Context, readers *pool, query string, maxRows int, scan func(*sql.Rows) error) error
}

var errAbsent = errors.New("no registry")

// addressField is where a user names the database.
var addressField = fault.Named("db", "the address")

// DB is a registry's database. It is safe for concurrent use, also by several
// processes.
type DB struct {
	engine engine
	schema Schema
	names  namedMutexes
	outage outage
	// shortage is set while the last write failed for want of room.
	shortage shortage
	// scrubWait lets a test shorten maxScrubWait.
	scrubWait time.Duration

	mu               sync.Mutex
	readers, writers *pool // nil until the database exists
	closed           bool
}

// Open opens the SQLite file or postgres:// database at address and brings its
// schema up to date. Where there is no registry yet it creates nothing: reading
// reports that, and [DB.Create] makes one.
func Open(ctx context.Context, address string, schema Schema) (*DB, error) {
	db := &DB{schema: schema}
	var err error
	if isPostgres(address) {
		db.engine, err = newPostgres(address, schema)
	} else {
		db.engine, err = newSQLite(address)
	}
	if err != nil {
		return nil, err
	}
	if err := db.attach(ctx, false); err != nil && !errors.Is(err, fault.ErrNotFound) {
		return nil, err
	}
	return db, nil
}

// String returns the address without any password.
func (db *DB) String() string { return db.engine.String() }

// PartRows returns how many rows of a large file one transaction can store without holding other writers up for long.
func (db *DB) PartRows() int { return db.engine.partRows() }

// Init creates the registry if there is none. From then until Close, [Restore] refuses to replace it.
func (db *DB) Init(ctx context.Context) error {
	if err := db.attach(ctx, true); err != nil {
		return err
	}
	return db.engine.markInUse()
}

// Close closes the connections. Transactions must have ended.
func (db *DB) Close() error {
	db.mu.Lock()
	defer db.mu.Unlock()
	wasOpen := db.readers != nil && !db.closed
	db.closed = true
	if !wasOpen {
		return nil
	}
	return db.engine.disconnect(db.readers, db.writers)
}

// attach connects on first use, so that a registry made after [Open] is found.
func (db *DB) attach(ctx context.Context, create bool) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	if db.closed {
		return errors.New("the registry is closed")
	}
	if db.readers != nil {
		return nil
	}
	err := db.connect(ctx, create)
	switch {
	case err == nil:
		return nil
	case errors.Is(err, errAbsent):
		return fault.NotFound("there is no registry at %s; check %s, or create one with `registry import` or `registry demo`", db, addressField)
	case fault.OfRequest(err):
		return err
	case sqliteCode(err) == sqlite3.SQLITE_NOTADB:
		return foreignDatabase(db)
	case isDamage(err):
		return fmt.Errorf("opening %s: %w; `registry restore` replaces a damaged file with a backup", db, err)
	case postgresCode(err) == insufficientPrivilege:
		return fmt.Errorf("opening %s: %w; check the grants. After a new release, the tables' owner must run the first command", db, err)
	default:
		return fmt.Errorf("opening %s: %w", db, err)
	}
}

func (db *DB) connect(ctx context.Context, create bool) error {
	readers, writers, err := db.engine.connect(create)
	if err != nil {
		return err
	}
	if err := db.migrate(ctx, readers, writers, create); err != nil {
		_ = db.engine.disconnect(readers, writers)
		return err
	}
	db.readers, db.writers = readers, writers
	return nil
}

func (db *DB) migrate(ctx context.Context, readers, writers *pool, create bool) error {
	var format int
	readFormat := func(s *session) (err error) {
		format, err = db.engine.format(ctx, s)
		if format > migrations.Latest() {
			return fault.Invalid("%s has format %d and this build reads up to %d; upgrade Scorebook. The registry was left untouched",
				db, format, migrations.Latest())
		}
		return err
	}
	if err := readers.transact(ctx, db.engine.beginRead, readFormat); err != nil || format == migrations.Latest() {
		return err
	}
	if format == 0 && !create {
		return errAbsent
	}
	return writers.transact(ctx, db.engine.beginMigration, func(s *session) error {
		// Another process may have migrated while this one waited for the lock.
		if err := readFormat(s); err != nil || format == migrations.Latest() {
			return err
		}
		for next := format + 1; next <= migrations.Latest(); next++ {
			scripts, err := migrations.Scripts(next, db.engine.name())
			if err != nil {
				return err
			}
			if err := s.script(ctx, strings.Join(scripts, "\n")); err != nil {
				return fmt.Errorf("migrating to format %d: %w", next, err)
			}
			if err := db.engine.setFormat(ctx, s, next); err != nil {
				return err
			}
		}
		if err := db.installGuards(ctx, s); err != nil {
			return err
		}
		return db.engine.finishMigration(ctx, s)
	})
}

func foreignDatabase(address fmt.Stringer) error {
	return fault.Invalid("%s is not a Scorebook registry and was left untouched; check %s", address, addressField)
}

// Analyse renews the planner's statistics. Call it after a job that added many rows
// in small transactions. It holds up no writer.
func (db *DB) Analyse(ctx context.Context) {
	if db.attach(ctx, false) == nil {
		db.engine.analyse(ctx, db.writers)
	}
}

// GuardedQuery runs a user's own SQL, which can neither write, nor outlast ctx,
// nor yield more than maxRows.
func (db *DB) GuardedQuery(ctx context.Context, query string, maxRows int, scan func(*sql.Rows) error) error {
	if err := db.attach(ctx, false); err != nil {
		return err
	}
	return db.engine.guardedQuery(ctx, db.readers, terminator.ReplaceAllString(query, ""), maxRows, scan)
}

// terminator matches the semicolon and comments that may follow a statement.
var terminator = regexp.MustCompile(`(;\s*(--[^\n']*\s*)*)+$`)
