package pages

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/scorebook/scorebook/registry"
)

const (
	sessionLife = 12 * time.Hour
	maxFormSize = 16 << 10
)

// SignInPath returns the path and query of a link that signs its holder in, to
// read every portfolio, for as long as this Site exists.
func (s *Site) SignInPath() string { return "/sign-in?key=" + s.linkKey }

// A viewer is someone who has signed in.
type viewer struct {
	name string
	// portfolio is the only one that they may read, or empty for all.
	portfolio string
}

// sessions holds the sign-ins made with the link. They go by the hash of their
// cookie, so the time that a look-up takes says nothing of a valid one.
type sessions struct {
	mu   sync.Mutex
	ends map[[sha256.Size]byte]time.Time
}

func (s *sessions) begin() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ends == nil {
		s.ends = map[[sha256.Size]byte]time.Time{}
	}
	now, secret := time.Now(), rand.Text()
	maps.DeleteFunc(s.ends, func(_ [sha256.Size]byte, end time.Time) bool { return now.After(end) })
	s.ends[sha256.Sum256([]byte(secret))] = now.Add(sessionLife)
	return secret
}

func (s *sessions) holds(secret string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Now().Before(s.ends[sha256.Sum256([]byte(secret))])
}

func (s *sessions) end(secret string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.ends, sha256.Sum256([]byte(secret)))
}

// viewerOf returns [registry.ErrNotFound] for a visitor who has not signed in.
// A token is checked at every request, so its revocation applies at once.
func (s *Site) viewerOf(r *http.Request) (viewer, error) {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return viewer{}, registry.ErrNotFound
	}
	if s.sessions.holds(cookie.Value) {
		return viewer{name: "sign-in link"}, nil
	}
	token, err := s.registry.Authenticate(r.Context(), cookie.Value)
	return viewer{name: token.Name, portfolio: token.Portfolio}, err
}

// cookieName includes the port, as browsers share cookies among a host's ports
// and two servers would sign each other's visitors out.
func cookieName(r *http.Request) string {
	port, _ := strconv.Atoi((&url.URL{Host: r.Host}).Port())
	return "scorebook-" + strconv.Itoa(port)
}

// setCookie removes the cookie if life is negative.
func setCookie(w http.ResponseWriter, r *http.Request, value string, life time.Duration) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName(r), Value: value, Path: "/", MaxAge: int(life.Seconds()),
		HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

type signInForm struct{ Next, Problem string }

func signInPage(status int, next, problem string) *page {
	return &page{template: "signin", status: status, Title: "Sign in", Body: signInForm{localAddress(next), problem}}
}

func askToSignIn(w http.ResponseWriter, r *http.Request) {
	address := "/sign-in"
	if r.URL.Path != "/" {
		address += "?next=" + url.QueryEscape(r.URL.RequestURI())
	}
	http.Redirect(w, r, address, http.StatusSeeOther)
}

// localAddress returns next if it is the address of a portfolio's page, and otherwise the front page's.
func localAddress(next string) string {
	address, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(next, "/p/") || strings.Contains(address.Path, "/..") || strings.Contains(address.Path, `\`) {
		return "/"
	}
	return next
}

func (s *Site) signInByLink(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	switch {
	case !query.Has("key"):
		s.send(w, r, signInPage(http.StatusOK, query.Get("next"), ""))
	case subtle.ConstantTimeCompare([]byte(query.Get("key")), []byte(s.linkKey)) == 1:
		setCookie(w, r, s.sessions.begin(), sessionLife)
		http.Redirect(w, r, "/", http.StatusSeeOther)
	default:
		s.send(w, r, signInPage(http.StatusForbidden, "", "That link is not valid here. The server prints a new one each time it starts."))
	}
}

func (s *Site) signInByToken(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
	secret, next := strings.TrimSpace(r.PostFormValue("token")), r.PostFormValue("next")
	switch _, err := s.registry.Authenticate(r.Context(), secret); {
	case errors.Is(err, registry.ErrNotFound):
		s.send(w, r, signInPage(http.StatusForbidden, next, "That token is unknown or has been revoked."))
	case err != nil:
		s.send(w, r, s.errorPage(r, err))
	default:
		setCookie(w, r, secret, sessionLife)
		http.Redirect(w, r, localAddress(next), http.StatusSeeOther)
	}
}

func (s *Site) signOut(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		s.sessions.end(cookie.Value)
	}
	setCookie(w, r, "", -time.Second)
	http.Redirect(w, r, "/sign-in", http.StatusSeeOther)
}
