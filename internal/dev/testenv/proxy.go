package testenv

import (
	"net"
	"net/url"
	"sync"
	"testing"
)

// Proxy forwards connections from a loopback port to a test's database. It can go
// silent, as a machine does that loses power or its network.
type Proxy struct {
	// Address is that of the database, through the proxy.
	Address string

	mu sync.Mutex
	// target is where new connections go. While it is empty they are accepted and ignored.
	target string
	// silences counts calls of Silence. A connection carries data only until the next.
	silences int
	conns    []net.Conn
}

// NewProxy starts a proxy to the PostgreSQL at address.
func NewProxy(t testing.TB, address string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{Address: WithHost(t, address, listener.Addr().String())}
	p.PointAt(t, address)
	t.Cleanup(func() {
		_ = listener.Close()
		p.Reset()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.serve(client)
		}
	}()
	return p
}

// Host returns the HOST:PORT of a postgres:// address.
func Host(t testing.TB, address string) string { return parse(t, address).Host }

// WithHost returns a postgres:// address with another HOST:PORT, or a list of them.
func WithHost(t testing.TB, address, host string) string {
	parsed := parse(t, address)
	parsed.Host = host
	return parsed.String()
}

func parse(t testing.TB, address string) *url.URL {
	parsed, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

// PointAt sends new connections to the PostgreSQL at address, and leaves the others as they are.
func (p *Proxy) PointAt(t testing.TB, address string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target = Host(t, address)
}

// Silence drops all that is ever sent on the present connections, and closes none.
// New ones get no answer until PointAt is called.
func (p *Proxy) Silence() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.target = ""
	p.silences++
}

// Reset closes the present connections.
func (p *Proxy) Reset() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns = nil
}

func (p *Proxy) serve(client net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.conns = append(p.conns, client)
	if p.target == "" {
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		_ = client.Close()
		return
	}
	p.conns = append(p.conns, server)
	go p.forward(client, server, p.silences)
	go p.forward(server, client, p.silences)
}

func (p *Proxy) forward(from, to net.Conn, silencesAtStart int) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		p.mu.Lock()
		silenced := p.silences != silencesAtStart
		p.mu.Unlock()
		if silenced {
			return
		}
		if err == nil {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			_ = to.Close()
			return
		}
	}
}
