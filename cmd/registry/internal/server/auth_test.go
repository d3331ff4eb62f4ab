package server

import (
	"context"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

const readers = "reader decider underwriter modeller approver"

// access restates who may do what, apart from the routes' own declarations. The
// first rule that matches applies, and a route that matches none fails the test.
var access = []struct{ pattern, who string }{
	{`^GET /(healthz|readyz|metrics|openapi[-.\w]+)$`, "nobody"},
	{`^GET /v1/|^POST .*/scores(/batch)?$`, readers},
	{`^POST .*/decisions(/batch)?$`, "decider originator"},
	{`^POST .*/outcomes(/file)?$`, "decider"},
	{`^POST .*/overrides?$`, "underwriter approver"},
	{`/aliases/champion$|^POST .*/(approve|retire|retract|redate|erasures|mend)$|^POST .*/(rollouts|rules)`, "approver"},
	{`^POST .*/(fit|imports?|notes|evaluations|recalibrate)$|/tags/|/aliases/`, "modeller"},
}

func whoMay(t *testing.T, pattern string) string {
	for _, rule := range access {
		if regexp.MustCompile(rule.pattern).MatchString(pattern) {
			return rule.who
		}
	}
	t.Fatalf("no rule says who may call %s", pattern)
	return ""
}

// servedPatterns reads the routes from the document as a client gets it.
func (f *fixture) servedPatterns(t *testing.T) (patterns []string) {
	var document struct {
		Paths map[string]map[string]json.RawMessage
	}
	check(t, json.Unmarshal([]byte(f.ask(t, "", "GET /openapi.json", "").body), &document))
	for path, methods := range document.Paths {
		for method := range methods {
			patterns = append(patterns, strings.ToUpper(method)+" "+path)
		}
	}
	slices.Sort(patterns)
	return patterns
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	t.Parallel()
	fill := strings.NewReplacer("{portfolio}", "default", "{model}", "pd", "{other}", "pd@1", "{name}", "spring", "{id}", "h1",
		"{alias}", "next", "{tag}", "checked", "{query}", "promotions", "{run}", "1", "{event}", "999", "{person}", "nobody")
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		f := newFixture(t, address, Options{})
		f.addToken(t, "revoked", registry.Approver, "")
		check(t, f.registry.RevokeToken(t.Context(), admin, "revoked"))
		for _, role := range roles {
			f.addToken(t, "cards-"+string(role), role, "cards")
		}
		head := func() string { return must(f.registry.Portfolio("").Checkpoint(t.Context()))(t) }
		for _, pattern := range f.servedPatterns(t) {
			who, request := whoMay(t, pattern), fill.Replace(pattern)
			// expect takes 0 for any answer that the handler gives.
			expect := func(token string, refusal int) {
				before := head()
				a := f.ask(t, token, request, "")
				refused := a.status == http.StatusUnauthorized || a.status == http.StatusForbidden
				switch {
				case who == "nobody" && a.status != http.StatusOK, who != "nobody" && refusal != 0 && a.status != refusal,
					refusal == 0 && (refused || a.status == http.StatusMethodNotAllowed || a.status >= http.StatusInternalServerError):
					t.Errorf("%s with the token %q: status %d: %s", request, token, a.status, a.body)
				case (refused || who == readers) && head() != before:
					t.Errorf("%s with the token %q wrote something", request, token)
				case a.status == http.StatusUnauthorized && a.header.Get("WWW-Authenticate") != "Bearer":
					t.Errorf("%s: a 401 does not name its scheme", request)
				}
			}
			for _, token := range []string{"", "sb_UNKNOWN", "revoked"} {
				expect(token, http.StatusUnauthorized)
			}
			for _, role := range roles {
				if strings.Contains(pattern, "{portfolio}") {
					expect("cards-"+string(role), http.StatusForbidden)
				}
				if who == "nobody" || strings.Contains(who, string(role)) {
					expect(string(role), 0)
				} else {
					expect(string(role), http.StatusForbidden)
				}
			}
		}
		f.play(t, step{"cards-reader", "GET /v1/portfolios", "", 200, has(`items=["cards"]`)},
			step{"cards-reader", "GET /v1/portfolios/cards/audit/verify", "", 200, has("portfolios.#=1", "portfolios.0.portfolio=cards")})
	})
}

func TestARequestNeverJoinsALookupThatHasBegun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var revoked atomic.Bool
		var lookups atomic.Int32
		finish := make(chan struct{})
		a := newAuthenticator(func(context.Context, string) (registry.Token, error) {
			lookups.Add(1)
			seen := revoked.Load()
			if <-finish; seen {
				return registry.Token{}, registry.ErrNotFound
			}
			return registry.Token{Name: "valid"}, nil
		})
		var requests sync.WaitGroup
		send := func(want string) {
			requests.Go(func() {
				if token, _ := a.authenticate(t.Context(), "secret"); token.Name != want {
					t.Errorf("got the token %q, want %q", token.Name, want)
				}
			})
			synctest.Wait()
		}
		send("valid")
		revoked.Store(true)
		for range 10 {
			send("")
		}
		close(finish)
		requests.Wait()
		if a.running.Wait(); lookups.Load() != 2 || len(a.next) != 0 {
			t.Errorf("%d lookups, want 2, and %d secrets kept", lookups.Load(), len(a.next))
		}
	})
}
