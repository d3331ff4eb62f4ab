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
	"github.com/scorebook/scorebook/internal/record"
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
	if !role.Reads() && role != Originator {
		return "", fault.Invalid("%s is reader, originator, decider, underwriter, modeller or approver, not %.40q", fault.Named("role", "Role"), role)
	}
	secret := "sb_" + rand.Text()
	hash := sha256.Sum256([]byte(secret))
	err := r.Portfolio(portfolio).create(ctx, by, func(w writeTx) error {
		active, err := w.activeTokens(name)
		if err != nil {
			return err
		}
		if len(active) > 0 {
			return fault.Conflict("a token named %s exists; revoke it first, or choose another name", name)
		}
		w.tx.AppendToken(record.Token{Name: name, Role: string(role), Everywhere: portfolio == "", Hash: hash[:]})
		return w.record(record.KindTokenCreate, name, fmt.Sprintf("created the %s token %s for %s", role, name, cmp.Or(portfolio, "every portfolio")))
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// RevokeToken ends the named token, from the next request on.
func (r *Registry) RevokeToken(ctx context.Context, by By, name string) error {
	active, err := viewAll(ctx, r, func(r readTx) ([]Token, error) { return r.activeTokens(name) })
	if err != nil {
		return err
	}
	if len(active) == 0 {
		return r.db.Acknowledge(ctx, fault.NotFound("there is no active token named %.80q; `registry token list` shows them", name))
	}
	for _, t := range active {
		err = errors.Join(err, r.Portfolio(t.home).write(ctx, by, func(w writeTx) error {
			w.tx.AppendToken(record.Token{Name: t.Name, Hash: t.hash})
			return w.record(record.KindTokenRevoke, t.Name, "revoked the token "+t.Name)
		}))
	}
	return err
}

// Tokens returns every token ever created, in order of name.
func (r *Registry) Tokens(ctx context.Context) ([]Token, error) {
	return viewAll(ctx, r, readTx.tokens)
}

// Authenticate returns the token with this secret, or [ErrNotFound] if there is
// none or it has been revoked.
func (r *Registry) Authenticate(ctx context.Context, secret string) (Token, error) {
	hash := sha256.Sum256([]byte(secret))
	found, err := viewAll(ctx, r, func(r readTx) ([]record.TokenRecord, error) { return r.TokensWithHash(hash[:]) })
	if err != nil {
		return Token{}, err
	}
	if len(found) != 1 || found[0].Revoked {
		return Token{}, fault.NotFound("the token is unknown or revoked; make one with `registry token create`")
	}
	return tokenOf(found[0]), nil
}

func (r readTx) tokens() ([]Token, error) {
	rows, err := r.Tokens()
	return mapSlice(rows, tokenOf), err
}

func (r readTx) activeTokens(name string) ([]Token, error) {
	tokens, err := r.tokens()
	return slices.DeleteFunc(tokens, func(t Token) bool { return t.Revoked || !sameActor(t.Name, name) }), err
}

func tokenOf(t record.TokenRecord) Token {
	token := Token{Name: t.Row.Name, Role: Role(t.Row.Role), Revoked: t.Revoked, Stamp: stampOf(t.Event), home: t.Home, hash: t.Row.Hash}
	if !t.Row.Everywhere {
		token.Portfolio = t.Home
	}
	return token
}
