package pages

import (
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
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
	// role is that of their token, and empty for the link.
	role registry.Role
	// formKey goes into each of their forms. Another site cannot know it.
	formKey string
}

// viewerOf returns [registry.ErrNotFound] for a visitor who has not signed in. The session
// and its token are checked at every request, so a sign-out or a revocation applies at once.
func (s *Site) viewerOf(r *http.Request) (viewer, error) {
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return viewer{}, registry.ErrNotFound
	}
	var token registry.Token
	switch local, isLocal := s.sessions.find(cookie.Value); {
	case !isLocal:
		token, err = s.registry.SignedIn(r.Context(), cookie.Value)
	case local.token == "":
		return viewer{name: "sign-in link"}, nil
	default:
		token, err = s.registry.Authenticate(r.Context(), local.token)
	}
	return viewer{name: token.Name, portfolio: token.Portfolio, role: token.Role, formKey: formKeyOf(cookie.Value)}, err
}

// cookieName includes the port. Browsers share cookies among a host's ports, so without
// it two servers on one machine would sign each other's visitors out.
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
	if r.URL.Path != "/" && r.Method == http.MethodGet {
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
		setCookie(w, r, s.sessions.begin(""), sessionLife)
		http.Redirect(w, r, "/", http.StatusSeeOther)
	default:
		s.send(w, r, signInPage(http.StatusForbidden, "", "That link is not valid here. The server prints a new one each time it starts."))
	}
}

func (s *Site) signInByToken(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxFormSize)
	secret, next := strings.TrimSpace(r.PostFormValue("token")), r.PostFormValue("next")
	session, err := s.beginSession(r.Context(), secret)
	switch {
	case errors.Is(err, registry.ErrNotFound):
		s.send(w, r, signInPage(http.StatusForbidden, next, "That token is unknown or has been revoked."))
	case errors.Is(err, registry.ErrInvalid):
		s.send(w, r, signInPage(http.StatusForbidden, next, "That token may only decide applications. Use a reader's token."))
	case err != nil:
		s.send(w, r, s.errorPage(r, err))
	default:
		setCookie(w, r, session, sessionLife)
		http.Redirect(w, r, localAddress(next), http.StatusSeeOther)
	}
}

// beginSession keeps the session in the registry, where every server finds it, also after a
// restart. If the registry can only be read, the session lives in this server's memory.
func (s *Site) beginSession(ctx context.Context, secret string) (string, error) {
	token, err := s.registry.Authenticate(ctx, secret)
	if err != nil {
		return "", err
	}
	session, err := s.registry.SignIn(ctx, secret, sessionLife)
	if err != nil && token.Role.Reads() && ctx.Err() == nil {
		s.logger.Warn("a sign-in could not be stored, so it holds on this server alone")
		return s.sessions.begin(secret), nil
	}
	return session, err
}

func (s *Site) signOut(w http.ResponseWriter, r *http.Request) {
	setCookie(w, r, "", -time.Second)
	if cookie, err := r.Cookie(cookieName(r)); err == nil && !s.sessions.end(cookie.Value) {
		if err := s.registry.SignOut(r.Context(), cookie.Value); err != nil && !errors.Is(err, registry.ErrNotFound) {
			s.logger.Error("a sign-out could not be stored", "error", err)
			s.send(w, r, signInPage(http.StatusServiceUnavailable, "",
				"This browser is signed out, but the registry could not be told. If its cookie may have been copied, revoke the token."))
			return
		}
	}
	http.Redirect(w, r, "/sign-in", http.StatusSeeOther)
}
