package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jmoiron/sqlx"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/scorebook/scorebook/internal/store/internal/direct"
)

// maxStatements bounds a session's cache of prepared statements.
const maxStatements = 256

// session is one connection with its prepared statements. Transactions are plain
// SQL on it, since database/sql's would prepare every statement again each time.
type session struct {
	conn       *sqlx.Conn
	statements map[string]*sqlx.Stmt
	inserts    map[insertShape]string
	// local marks an in-process engine.
	local bool
	// direct is SQLite's own interface to the connection, and nil where there is none.
	direct           *direct.Conn
	directStatements map[string]*direct.Statement
	// references is the memory of [Tx.referencesOf].
	references map[*Table][]reference
	// link is the connection to a server, and nil if the engine is local.
	link *link
	// preparedToWrite is set once a SQLite writer has turned on the write-ahead log.
	preparedToWrite bool
	// triggersOff is set by [skipOwnGuards].
	triggersOff bool
	sharing     sharing
	// broken keeps the session from being used again.
	broken bool
}

func (s *session) prepare(ctx context.Context, query string) (context.Context, *sqlx.Stmt, error) {
	if err := ctx.Err(); err != nil {
		return nil, nil, err
	}
	// SQLite's driver starts a goroutine for each statement that can be cancelled. A
	// writer's statements are many and short, so there ctx is checked between them.
	if s.preparedToWrite {
		ctx = context.Background()
	}
	if stmt, cached := s.statements[query]; cached {
		return ctx, stmt, nil
	}
	if len(s.statements) == maxStatements {
		s.closeStatements()
	}
	stmt, err := s.conn.PreparexContext(ctx, s.conn.Rebind(query))
	if err != nil {
		return nil, nil, err
	}
	s.statements[query] = stmt
	return ctx, stmt, nil
}

// useDirectly lends a prepared statement of SQLite's own interface, which the session must have.
func (s *session) useDirectly(ctx context.Context, query string, use func(*direct.Statement) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(s.directStatements) == maxStatements {
		s.closeStatements()
	}
	// Raw makes sure that the connection is open, and that the driver leaves it alone meanwhile.
	return s.conn.Raw(func(any) error {
		if s.directStatements[query] == nil {
			stmt, err := s.direct.Prepare(query)
			if err != nil {
				return err
			}
			s.directStatements[query] = stmt
		}
		return use(s.directStatements[query])
	})
}

func (s *session) exec(ctx context.Context, query string, args ...any) error {
	ctx, stmt, err := s.prepare(ctx, query)
	if err == nil {
		_, err = stmt.ExecContext(ctx, args...)
	}
	return err
}

func (s *session) get(ctx context.Context, dest any, query string, args ...any) error {
	ctx, stmt, err := s.prepare(ctx, query)
	if err != nil {
		return err
	}
	return stmt.GetContext(ctx, dest, args...)
}

// script runs SQL that has no parameters and may hold several statements.
func (s *session) script(ctx context.Context, text string) error {
	_, err := s.conn.ExecContext(ctx, text)
	return err
}

// rollback ends the transaction. If that fails, closing the connection will.
func (s *session) rollback() {
	if s.exec(context.Background(), "ROLLBACK") != nil {
		s.broken = true
	}
}

func (s *session) closeStatements() {
	for _, stmt := range s.statements {
		_ = stmt.Close()
	}
	for _, stmt := range s.directStatements {
		stmt.Close()
	}
	clear(s.statements)
	clear(s.directStatements)
	clear(s.inserts)
}

// discard closes the connection itself, which also ends any transaction on it.
func (s *session) discard() {
	if s.link != nil {
		s.link.hangUp() // first, or closing each statement would wait for the server
	}
	s.closeStatements()
	if s.direct != nil {
		s.direct.Release()
	}
	_ = s.conn.Raw(func(any) error { return driver.ErrBadConn })
	_ = s.conn.Close()
}

func (s *session) reusable() bool { return !s.broken && (s.link == nil || s.link.reusable()) }

// pool is a bounded set of sessions.
type pool struct {
	db    *sqlx.DB
	local bool
	// slots has a value for each session that is lent. Spares are further slots, for [Urgent] work only.
	slots, spares chan struct{}
	idle          chan *session
	// waiting counts those who have asked for a session and not yet got a slot.
	waiting atomic.Int64
	// commit ends a transaction whose work took the given time.
	commit func(ctx context.Context, s *session, worked time.Duration) error
}

func newPool(db *sql.DB, driverName string, size int) *pool {
	return &pool{
		db:     sqlx.NewDb(db, driverName),
		local:  driverName == "sqlite",
		slots:  make(chan struct{}, size),
		idle:   make(chan *session, size),
		commit: func(ctx context.Context, s *session, _ time.Duration) error { return s.exec(ctx, "COMMIT") },
	}
}

// spareReaders is how many connections are kept for [Urgent] reads.
const spareReaders = 2

func newReaderPool(db *sql.DB, driverName string, size int) *pool {
	p := newPool(db, driverName, size)
	p.spares, p.idle = make(chan struct{}, spareReaders), make(chan *session, size+spareReaders)
	return p
}

type urgentKey struct{}

// Urgent marks a context for short reads on which a decision waits. A few connections
// are kept for those, since a fit or a verification can occupy all the others.
func Urgent(ctx context.Context) context.Context { return context.WithValue(ctx, urgentKey{}, true) }

// awaitSlot returns the channel in which it has taken a slot.
func (p *pool) awaitSlot(ctx context.Context) (chan struct{}, error) {
	var spares chan struct{} // while nil, it is never chosen
	if ctx.Value(urgentKey{}) != nil {
		spares = p.spares
	}
	p.waiting.Add(1)
	defer p.waiting.Add(-1)
	select {
	case p.slots <- struct{}{}:
		return p.slots, nil
	case spares <- struct{}{}:
		return spares, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// with lends a session to use.
func (p *pool) with(ctx context.Context, use func(*session) error) error {
	slots, err := p.awaitSlot(ctx)
	if err != nil {
		return err
	}
	defer func() { <-slots }()
	s, err := p.take(ctx)
	if err != nil {
		return err
	}
	returned := false
	defer func() {
		if !returned || !s.reusable() {
			s.discard()
		} else {
			p.idle <- s
		}
	}()
	err = use(s)
	returned = true
	return err
}

// take returns an idle session that is still good, or else a new one.
func (p *pool) take(ctx context.Context) (*session, error) {
	for {
		select {
		case s := <-p.idle:
			if s.reusable() {
				return s, nil
			}
			s.discard()
		default:
			return p.open(ctx)
		}
	}
}

func (p *pool) open(ctx context.Context) (*session, error) {
	conn, err := p.db.Connx(ctx)
	if err != nil {
		return nil, err
	}
	s := &session{conn: conn, statements: map[string]*sqlx.Stmt{}, inserts: map[insertShape]string{}, local: p.local}
	if !p.local {
		s.link = linkOf(s)
		return s, nil
	}
	s.directStatements = map[string]*direct.Statement{}
	s.references = map[*Table][]reference{}
	return s, conn.Raw(func(driverConn any) error {
		s.direct = direct.Of(driverConn)
		return nil
	})
}

// transact runs work between begin and a commit, or rolls back if work fails.
func (p *pool) transact(ctx context.Context, begin func(context.Context, *session) error, work func(*session) error) error {
	return p.afterBegin(ctx, begin, func(s *session) error {
		start := time.Now()
		if err := work(s); err != nil {
			s.rollback()
			switch {
			case sqliteCode(err) == sqlite3.SQLITE_INTERRUPT && ctx.Err() != nil:
				return ctx.Err()
			case s.link != nil:
				return s.link.failed(err)
			}
			return err
		}
		// A cancellation must not cut the commit short: the caller has to learn its result.
		if err := p.commit(context.WithoutCancel(ctx), s, time.Since(start)); err != nil {
			s.broken = true
			return fmt.Errorf("committing: %w", err)
		}
		return nil
	})
}

// afterBegin lends a session on which a transaction has begun. Use must end that, or mark the session as broken.
func (p *pool) afterBegin(ctx context.Context, begin func(context.Context, *session) error, use func(*session) error) error {
	failedToBegin := false
	attempt := func(s *session) error {
		if err := begin(ctx, s); err != nil {
			s.broken = true
			failedToBegin = true
			return err
		}
		return use(s)
	}
	err := p.with(ctx, attempt)
	if failedToBegin && !p.local && ctx.Err() == nil {
		// Idle connections die unnoticed when the server restarts. Nothing was done, so try a new one.
		err = p.with(ctx, attempt)
	}
	return err
}

func (p *pool) close() error {
	for {
		select {
		case s := <-p.idle:
			s.discard()
		default:
			return p.db.Close()
		}
	}
}
