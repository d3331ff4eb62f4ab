package pages

import (
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"sync"
	"time"
)

// localSessions holds the sign-ins that end with this server: those made with its link, and
// those that the registry could not store. They are found by the hash of their cookie, so
// that the time of a look-up says nothing about a valid one.
type localSessions struct {
	mu     sync.Mutex
	byHash map[[sha256.Size]byte]localSession
}

type localSession struct {
	// token is the secret that signed in, or empty for the link.
	token string
	ends  time.Time
}

// begin returns the cookie of a new session.
func (s *localSessions) begin(token string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byHash == nil {
		s.byHash = map[[sha256.Size]byte]localSession{}
	}
	now, cookie := time.Now(), rand.Text()
	maps.DeleteFunc(s.byHash, func(_ [sha256.Size]byte, session localSession) bool { return now.After(session.ends) })
	s.byHash[sha256.Sum256([]byte(cookie))] = localSession{token, now.Add(sessionLife)}
	return cookie
}

func (s *localSessions) find(cookie string) (session localSession, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	session = s.byHash[sha256.Sum256([]byte(cookie))]
	return session, time.Now().Before(session.ends)
}

// end reports whether the session was one of these.
func (s *localSessions) end(cookie string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	hash := sha256.Sum256([]byte(cookie))
	_, found := s.byHash[hash]
	delete(s.byHash, hash)
	return found
}
