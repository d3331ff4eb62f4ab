package store

import (
	"context"
	"sync"
)

// Exclusive runs work while holding a lock of the given name, which excludes every
// other goroutine and process that asks for it. It waits as long as ctx allows.
// The lock is no transaction: work may run many, and others' go on meanwhile.
//
// The lock ends with its process. So whoever holds it knows that a job which was
// begun under it and never finished has been abandoned. On PostgreSQL the lock also
// ends with its connection. The context of work is then cancelled within seconds,
// but not at once, so a job must still check in each transaction that it stands.
//
// The result of work is acknowledged before it is returned, since a job may find that it has
// nothing to write: see [DB.Acknowledge].
//
// The registry must exist; see [DB.Init]. The lock is not re-entrant.
func (db *DB) Exclusive(ctx context.Context, name string, work func(context.Context) error) error {
	if err := db.attach(ctx, false); err != nil {
		return err
	}
	return db.inTurn(ctx, func(ctx context.Context, arrived func() error) error {
		release, err := db.names.acquire(ctx, name)
		if err != nil {
			return err
		}
		defer release()
		return db.engine.exclusive(ctx, name, func(ctx context.Context) error {
			if err := arrived(); err != nil {
				return err
			}
			return db.Acknowledge(ctx, work(ctx))
		})
	})
}

// IsHeld reports whether anyone, in this process or another, is inside [DB.Exclusive] under a name. It does not wait.
func (tx *Tx) IsHeld(name string) (bool, error) {
	if tx.db.names.isHeld(name) {
		return true, nil
	}
	if err := tx.ready(); err != nil {
		return false, err
	}
	return tx.engine.isHeld(tx.ctx, tx.session, name)
}

// namedMutexes makes a process's goroutines take turns at each name, so that only
// one of them at a time asks the engine for it.
type namedMutexes struct {
	mu   sync.Mutex
	held map[string]chan struct{} // closed on release
}

func (m *namedMutexes) acquire(ctx context.Context, name string) (release func(), err error) {
	for {
		released, taken := m.try(name)
		if taken {
			return func() {
				m.mu.Lock()
				defer m.mu.Unlock()
				delete(m.held, name)
				close(released)
			}, nil
		}
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (m *namedMutexes) isHeld(name string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.held[name] != nil
}

func (m *namedMutexes) try(name string) (released chan struct{}, taken bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if released, held := m.held[name]; held {
		return released, false
	}
	if m.held == nil {
		m.held = map[string]chan struct{}{}
	}
	m.held[name] = make(chan struct{})
	return m.held[name], true
}
