package server

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/scorebook/scorebook/registry"
)

// maxLookupTime bounds a lookup. Several requests share it, so none of them may cancel it.
const maxLookupTime = 15 * time.Second

// authenticator lets concurrent requests with one token share a lookup. It caches
// nothing: a request only ever joins a lookup that has not begun, so it sees every
// revocation that was committed before it arrived.
type authenticator struct {
	find    func(ctx context.Context, secret string) (registry.Token, error)
	running sync.WaitGroup

	mu sync.Mutex
	// next has a key for each secret whose goroutine is running. The value is the
	// lookup that waits for its turn, or nil if none does.
	next map[string]*lookup
}

type lookup struct {
	token registry.Token
	err   error
	done  chan struct{}
}

func newAuthenticator(find func(context.Context, string) (registry.Token, error)) *authenticator {
	return &authenticator{find: find, next: map[string]*lookup{}}
}

func (a *authenticator) authenticate(ctx context.Context, secret string) (registry.Token, error) {
	l := a.join(secret)
	select {
	case <-l.done:
		return l.token, l.err
	case <-ctx.Done():
		return registry.Token{}, ctx.Err()
	}
}

// join returns the secret's waiting lookup, and starts its goroutine if none is running.
func (a *authenticator) join(secret string) *lookup {
	a.mu.Lock()
	defer a.mu.Unlock()
	l, hasGoroutine := a.next[secret]
	if l == nil {
		l = &lookup{done: make(chan struct{})}
		a.next[secret] = l
	}
	if !hasGoroutine {
		a.running.Go(func() {
			for l := a.begin(secret); l != nil; l = a.begin(secret) {
				a.run(l, secret)
			}
		})
	}
	return l
}

// begin returns the waiting lookup, which later requests can then no longer join.
// If none waits it returns nil, and the goroutine must end.
func (a *authenticator) begin(secret string) *lookup {
	runtime.Gosched() // requests that are ready to run can still join
	a.mu.Lock()
	defer a.mu.Unlock()
	l := a.next[secret]
	a.next[secret] = nil
	if l == nil {
		delete(a.next, secret)
	}
	return l
}

func (a *authenticator) run(l *lookup, secret string) {
	ctx, cancel := context.WithTimeout(context.Background(), maxLookupTime)
	defer cancel()
	defer close(l.done)
	defer func() {
		// No request's stack is here to catch a panic, which would end the program.
		if cause := recover(); cause != nil {
			l.err = fmt.Errorf("internal error while authenticating: %v", cause)
		}
	}()
	l.token, l.err = a.find(ctx, secret)
}
