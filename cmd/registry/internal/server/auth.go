package server

import (
	"errors"
	"net/http"
	"strings"

	"github.com/scorebook/scorebook/registry"
)

// authorize checks the request's token against the route's role and the path's portfolio.
func (c *call) authorize(r *route) (err error) {
	scheme, secret, _ := strings.Cut(c.request.Header.Get("Authorization"), " ")
	secret = strings.TrimSpace(secret)
	if !strings.EqualFold(scheme, "Bearer") || secret == "" {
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
	case !r.allows(c.token.Role):
		return c.errRole(r.roles())
	}
	return nil
}

// allows reports whether a role may call the route. A new route is closed to
// originators unless it says otherwise.
func (r *route) allows(role registry.Role) bool {
	if !role.Reads() {
		return role == registry.Originator && r.forOriginators
	}
	if role == registry.Underwriter && r.forUnderwriters {
		return true
	}
	return r.role == "" || r.role == role
}

// roles names, for people, those that the route allows.
func (r *route) roles() string {
	switch {
	case r.role == "":
		return "reader, decider, underwriter, modeller or approver"
	case r.forOriginators:
		return string(r.role) + " or originator"
	case r.forUnderwriters:
		return string(r.role) + " or underwriter"
	}
	return string(r.role)
}

func (c *call) mayUse(portfolio string) bool {
	return c.token.Portfolio == "" || c.token.Portfolio == portfolio
}

func (c *call) errRole(needed string) error {
	return problem(http.StatusForbidden, "this needs the role %s, and the token %s has the role %s", needed, c.token.Name, c.token.Role)
}
