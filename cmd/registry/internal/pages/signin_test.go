package pages

import (
	"crypto/sha256"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// twoPortfolios holds the portfolios cards and cars.
func twoPortfolios(t *testing.T) *registry.Registry {
	r := newRegistry(t)
	importLoans(t.Context(), r.Portfolio("cards"), 50)
	importLoans(t.Context(), r.Portfolio("cars"), 60)
	return r
}

func addressOf(pattern, portfolio string) string {
	return strings.NewReplacer("{$}", "", "{portfolio}", portfolio, "{model}", "pd", "{rollout}", "spring", "{run}", "1").Replace(pattern)
}

func (v *visitor) wantSignedOut(address string) {
	v.t.Helper()
	if a := v.get(address); !strings.HasPrefix(a.address, "/sign-in") {
		v.t.Errorf("%s led to %s, and not to the sign-in page", address, a.address)
	}
}

func TestEveryPageNeedsASignIn(t *testing.T) {
	v := newVisitor(t, twoPortfolios(t))
	other := New(v.site.registry, nil)
	for _, link := range []string{"/sign-in?key=", "/sign-in?key=wrong", other.SignInPath()} {
		v.want(link, http.StatusForbidden, "That link is not valid here")
	}
	for _, token := range []string{"", "sb_unknown", v.site.linkKey, strings.Repeat("x", 2*maxFormSize)} {
		if a := v.do(v.form("/sign-in", "token="+token)); a.status != http.StatusForbidden {
			t.Errorf("the token %.20q got status %d", token, a.status)
		}
	}
	for pattern := range routes {
		v.wantSignedOut(addressOf(pattern, "cars"))
	}
}

func TestTheLinkSignsInUntilSignOutOrExpiry(t *testing.T) {
	v := newVisitor(t, twoPortfolios(t))
	if a := v.want(v.site.SignInPath(), http.StatusOK, "cards 50", "cars 60"); a.address != "/" {
		t.Errorf("the link stayed in the address: %s", a.address)
	}
	server := must(url.Parse(v.server.URL))
	cookies := v.client.Jar.Cookies(server)
	v.do(v.form("/sign-out", ""))
	v.wantSignedOut("/")
	v.client.Jar.SetCookies(server, cookies)
	v.wantSignedOut("/")

	v.want(v.site.SignInPath(), http.StatusOK, "Portfolios")
	v.site.sessions.mu.Lock()
	v.site.sessions.byHash[sha256.Sum256([]byte(v.client.Jar.Cookies(server)[0].Value))] = localSession{ends: time.Now().Add(-time.Second)}
	v.site.sessions.mu.Unlock()
	v.wantSignedOut("/")
}

func TestTheCookieIsGuarded(t *testing.T) {
	site := New(newRegistry(t), nil)
	for _, test := range []struct {
		scheme, forwarded string
		secure            bool
	}{{"http", "", false}, {"https", "", true}, {"http", "https", true}} {
		request, response := httptest.NewRequest(http.MethodGet, test.scheme+"://127.0.0.1"+site.SignInPath(), nil), httptest.NewRecorder()
		request.Header.Set("X-Forwarded-Proto", test.forwarded)
		site.ServeHTTP(response, request)
		cookie := must(http.ParseSetCookie(response.Header().Get("Set-Cookie")))
		if !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Secure != test.secure || cookie.Value == site.linkKey {
			t.Errorf("%+v: got the cookie %s", test, cookie)
		}
	}
}

func TestATokenReadsItsPortfolioUntilRevoked(t *testing.T) {
	r := twoPortfolios(t)
	v, token := newVisitor(t, r), must(r.CreateToken(t.Context(), byOn(1), "committee", registry.Reader, "cars"))
	if a := v.do(v.form("/sign-in", "next=/p/cars/log&token="+token)); a.address != "/p/cars/log" || strings.Contains(a.body, "cards") {
		t.Errorf("signing in led to %s, which says: %s", a.address, text(a.body))
	}
	if a := v.want("/portfolios", http.StatusOK, "committee", "cars 60"); strings.Contains(a.body, "cards") {
		t.Error("another portfolio is listed")
	}
	for pattern := range routes {
		if strings.Contains(pattern, "{portfolio}") {
			v.want(addressOf(pattern, "cards"), http.StatusNotFound, `no portfolio "cards" that you may read`)
		}
	}
	// A balancer may send the next request to another server.
	request, response := httptest.NewRequest(http.MethodGet, v.server.URL+"/p/cars", nil), httptest.NewRecorder()
	request.AddCookie(v.client.Jar.Cookies(request.URL)[0])
	if New(r, nil).ServeHTTP(response, request); response.Code != http.StatusOK {
		t.Errorf("another server answered %d", response.Code)
	}
	check(r.RevokeToken(t.Context(), byOn(1), "committee"))
	v.wantSignedOut("/p/cars")
}

func TestACopiedCookieEndsAtSignOutOnEveryServer(t *testing.T) {
	r := twoPortfolios(t)
	v, token := newVisitor(t, r), must(r.CreateToken(t.Context(), byOn(1), "committee", registry.Reader, ""))
	v.do(v.form("/sign-in", "token="+token))
	copied := v.client.Jar.Cookies(must(url.Parse(v.server.URL)))[0]
	statusElsewhere := func(value string) int {
		request, response := httptest.NewRequest(http.MethodGet, v.server.URL+"/p/cars", nil), httptest.NewRecorder()
		request.AddCookie(&http.Cookie{Name: copied.Name, Value: value})
		New(r, nil).ServeHTTP(response, request)
		return response.Code
	}
	if strings.Contains(copied.Value, strings.TrimPrefix(token, "sb_")) || statusElsewhere(token) != http.StatusSeeOther {
		t.Error("the token serves as a cookie")
	}
	before := statusElsewhere(copied.Value)
	v.do(v.form("/sign-out", ""))
	if after := statusElsewhere(copied.Value); before != http.StatusOK || after != http.StatusSeeOther {
		t.Errorf("the copy got %d before the sign-out, and %d after", before, after)
	}
}

func TestAnOriginatorCannotSignIn(t *testing.T) {
	r := twoPortfolios(t)
	v, token := newVisitor(t, r), must(r.CreateToken(t.Context(), byOn(1), "origination", registry.Originator, ""))
	if a := v.do(v.form("/sign-in", "token="+token)); a.status != http.StatusForbidden || !strings.Contains(a.body, "may only decide") {
		t.Errorf("got status %d: %s", a.status, text(a.body))
	}
	v.wantSignedOut("/p/cars")
}

func TestATokenSignsInWhereNoSessionCanBeStored(t *testing.T) {
	address := testenv.SQLite(t)
	r := openRegistry(t, address)
	v, token := newVisitor(t, r), must(r.CreateToken(t.Context(), byOn(1), "committee", registry.Reader, ""))
	must(testenv.Connect(t, address).Exec("CREATE TRIGGER read_only BEFORE INSERT ON sessions BEGIN SELECT RAISE(ABORT, 'read-only'); END"))
	v.do(v.form("/sign-in", "token="+token))
	v.want("/portfolios", http.StatusOK, "committee")
	check(r.RevokeToken(t.Context(), byOn(1), "committee"))
	v.wantSignedOut("/portfolios")
}

func TestSigningInLeadsOnlyToThisSite(t *testing.T) {
	for _, next := range []string{"", "//elsewhere.invalid", "https://elsewhere.invalid/p/", `/\elsewhere.invalid`, `/p/../\elsewhere.invalid`, "/p/%2e%2e//elsewhere.invalid", "/p/\n"} {
		if got := localAddress(next); got != "/" {
			t.Errorf("%q leads to %q", next, got)
		}
	}
}

func TestAnotherSiteCannotSubmitTheForms(t *testing.T) {
	v := signedIn(t, twoPortfolios(t))
	request := v.form("/sign-out", "")
	request.Header.Set("Sec-Fetch-Site", "cross-site")
	if a := v.do(request); a.status != http.StatusForbidden {
		t.Errorf("got status %d", a.status)
	}
	v.want("/", http.StatusOK, "cars 60")
}
