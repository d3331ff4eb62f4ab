package registry

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
)

// Role says what a token may do. Every role may read.
type Role string

// The roles.
const (
	Reader   Role = "reader"
	Decider  Role = "decider"  // decides applications and reports outcomes
	Modeller Role = "modeller" // registers and describes models
	Approver Role = "approver" // approves models, controls rollouts and overrides
)

// Token describes a bearer token. The registry stores only its SHA-256.
type Token struct {
	// Name is the actor of whatever is done with the token.
	Name string `json:"name"`
	Role Role   `json:"role"`
	// Portfolio is the only one in which it is valid, or empty for all.
	Portfolio string `json:"portfolio"`
	Revoked   bool   `json:"revoked"`
	Stamp

	home string // the portfolio whose chain holds it
	hash []byte
}

// CreateToken returns a new token, which cannot be shown again. With an empty
// portfolio it is valid in all, and goes on the default portfolio's record.
func (r *Registry) CreateToken(ctx context.Context, by By, name string, role Role, portfolio string) (string, error) {
	if err := checkName("a token", name); err != nil {
		return "", err
	}
	if !slices.Contains([]Role{Reader, Decider, Modeller, Approver}, role) {
		return "", fault.Invalid("--role is reader, decider, modeller or approver, not %.40q", role)
	}
	secret := "sb_" + rand.Text()
	hash := sha256.Sum256([]byte(secret))
	err := r.Portfolio(portfolio).create(ctx, by, func(w writing) error {
		active, err := w.activeTokens(name)
		if err != nil || len(active) > 0 {
			return cmp.Or(err, fault.Conflict("a token named %s exists; revoke it first, or choose another name", name))
		}
		w.tx.Append(store.Tokens, name, string(role), bit(portfolio == ""), hash[:])
		return w.record("token.create", name, fmt.Sprintf("created the %s token %s for %s", role, name, cmp.Or(portfolio, "every portfolio")))
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// RevokeToken ends the named token, from the next request on.
func (r *Registry) RevokeToken(ctx context.Context, by By, name string) error {
	var active []Token
	err := r.db.View(ctx, "", func(reader *store.Reader) (err error) {
		active, err = reading{reader, r}.activeTokens(name)
		return err
	})
	if err != nil || len(active) == 0 {
		return cmp.Or(err, fault.NotFound("there is no active token named %.80q; `registry token list` shows them", name))
	}
	for _, t := range active {
		err = errors.Join(err, r.Portfolio(t.home).write(ctx, by, func(w writing) error {
			w.tx.Append(store.Tokens, t.Name, "", int64(0), t.hash)
			return w.record("token.revoke", t.Name, "revoked the token "+t.Name)
		}))
	}
	return err
}

// Tokens returns every token ever created, in order of name.
func (r *Registry) Tokens(ctx context.Context) (tokens []Token, err error) {
	err = r.db.View(ctx, "", func(reader *store.Reader) error {
		tokens, err = reading{reader, r}.tokens("t.role <> ''")
		return err
	})
	return tokens, err
}

// Authenticate returns the token with this secret, or [ErrNotFound] if there is
// none or it has been revoked.
func (r *Registry) Authenticate(ctx context.Context, secret string) (token Token, err error) {
	hash := sha256.Sum256([]byte(secret))
	err = r.db.View(ctx, "", func(reader *store.Reader) error {
		tokens, err := reading{reader, r}.tokens("t.role <> '' AND t.hash = ?", hash[:])
		if err != nil || len(tokens) != 1 || tokens[0].Revoked {
			return cmp.Or(err, fault.NotFound("the token is unknown or revoked; make one with `registry token create`"))
		}
		token = tokens[0]
		return nil
	})
	return token, err
}

func (r reading) activeTokens(name string) ([]Token, error) {
	tokens, err := r.tokens("t.role <> ''")
	return slices.DeleteFunc(tokens, func(t Token) bool { return t.Revoked || !sameActor(t.Name, name) }), err
}

func (r reading) tokens(where string, args ...any) ([]Token, error) {
	tokens := []Token{}
	var (
		t                       Token
		everywhere, revocations int64
		stamp                   stampRow
	)
	err := r.Each([]any{&t.Name, (*string)(&t.Role), &t.home, &t.hash, &everywhere, &revocations, &stamp.Actor, &stamp.Reason, &stamp.At, &stamp.RecordedAt}, func() error {
		if t.Portfolio, t.Revoked, t.Stamp = t.home, revocations > 0, stamp.stamp(); everywhere == 1 {
			t.Portfolio = ""
		}
		tokens = append(tokens, t)
		return nil
	}, `SELECT t.name, t.role, p.name, t.hash, t.everywhere, (SELECT count(*) FROM tokens WHERE hash = t.hash AND role = ''), `+stampColumns+`
		FROM tokens t JOIN portfolios p ON p.number = t.portfolio JOIN events e ON e.seq = t.event WHERE `+where+` ORDER BY t.name, t.seq`, args...)
	return tokens, err
}
