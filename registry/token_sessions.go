package registry

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// SignIn trades a token's secret for that of a new session, which a browser can keep in a
// cookie. A session says nothing of the token, and [Registry.Authenticate] does not take it.
// It ends after life, at [Registry.SignOut], or when the token is revoked.
func (r *Registry) SignIn(ctx context.Context, secret string, life time.Duration) (session string, err error) {
	token, err := r.Authenticate(ctx, secret)
	if err != nil {
		return "", err
	}
	if !token.Role.Reads() {
		return "", fault.Invalid("the token %s has the role %s, which may read nothing; sign in with a reader's token", token.Name, token.Role)
	}
	session = rand.Text()
	hash, now := sha256.Sum256([]byte(session)), time.Now()
	err = r.db.Update(ctx, token.home, func(w *record.Writer) error {
		return w.BeginSession(hash[:], token.hash, now.UnixMicro(), now.Add(life).UnixMicro())
	})
	if err != nil {
		return "", err
	}
	return session, nil
}

// SignedIn returns the token that began a session, or [ErrNotFound] once the session has ended.
func (r *Registry) SignedIn(ctx context.Context, session string) (Token, error) {
	hash := sha256.Sum256([]byte(session))
	found, err := viewAll(ctx, r, func(r readTx) ([]record.TokenRecord, error) {
		return r.TokensOfSession(hash[:], time.Now().UnixMicro())
	})
	if err != nil {
		return Token{}, err
	}
	if len(found) != 1 || found[0].Revoked {
		return Token{}, fault.NotFound("the session has ended; sign in again")
	}
	return tokenOf(found[0]), nil
}

// SignOut ends a session on every server. It returns [ErrNotFound] if it has ended already.
func (r *Registry) SignOut(ctx context.Context, session string) error {
	token, err := r.SignedIn(ctx, session)
	if err != nil {
		return r.db.Acknowledge(ctx, err)
	}
	hash := sha256.Sum256([]byte(session))
	return r.db.Update(ctx, token.home, func(w *record.Writer) error { return w.EndSession(hash[:]) })
}
