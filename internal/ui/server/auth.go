package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/scorebook/scorebook/registry"
)

// authorize checks the request's token against a route's role and portfolio.
func (c *call) authorize(role registry.Role) (err error) {
	scheme, secret, _ := strings.Cut(c.request.Header.Get("Authorization"), " ")
	if secret = strings.TrimSpace(secret); !strings.EqualFold(scheme, "Bearer") || secret == "" {
		return problem(http.StatusUnauthorized, "send a token as `Authorization: Bearer TOKEN`; make one with `registry token create`")
	}
	c.token, err = c.server.tokens.authenticate(c.ctx, secret)
	switch portfolio := c.path("portfolio"); {
	case errors.Is(err, registry.ErrNotFound):
		return problem(http.StatusUnauthorized, "%s", err)
	case err != nil:
		return err
	case portfolio != "" && !c.mayUse(portfolio):
		return problem(http.StatusForbidden, "the token %s is valid only in the portfolio %s", c.token.Name, c.token.Portfolio)
	case role != "" && role != c.token.Role:
		return c.errRole(role)
	}
	return nil
}

func (c *call) mayUse(portfolio string) bool {
	return c.token.Portfolio == "" || c.token.Portfolio == portfolio
}

func (c *call) errRole(needed registry.Role) error {
	return problem(http.StatusForbidden, "this needs the role %s, and the token %s has the role %s", needed, c.token.Name, c.token.Role)
}

// maxLookupTime bounds a lookup, which no one request may cancel.
const maxLookupTime = 15 * time.Second

// authenticator lets concurrent requests with one token share a lookup. It caches
// nothing: a request only ever joins a lookup that has not begun, so it sees every
// revocation that was committed before it arrived.
type authenticator struct {
	find    func(ctx context.Context, secret string) (registry.Token, error)
	running sync.WaitGroup

	mu sync.Mutex
	// next has a key for each secret that a goroutine is serving, and as its value
	// the lookup that has not begun, or nil.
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

func (a *authenticator) join(secret string) *lookup {
	a.mu.Lock()
	defer a.mu.Unlock()
	l, served := a.next[secret]
	if l == nil {
		l = &lookup{done: make(chan struct{})}
		a.next[secret] = l
	}
	if !served {
		a.running.Go(func() {
			for l := a.begin(secret); l != nil; l = a.begin(secret) {
				a.run(l, secret)
			}
		})
	}
	return l
}

// begin closes the next lookup to newcomers and returns it. With none it returns
// nil, and the goroutine must end.
func (a *authenticator) begin(secret string) *lookup {
	runtime.Gosched() // requests that are ready to run can still join
	a.mu.Lock()
	defer a.mu.Unlock()
	l := a.next[secret]
	if a.next[secret] = nil; l == nil {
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
