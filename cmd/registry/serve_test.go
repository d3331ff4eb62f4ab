package main

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// runningServer is `registry serve` as a process of its own.
type runningServer struct {
	serving
	cmd    *exec.Cmd
	client *http.Client
	log    bytes.Buffer // to be read once it has ended
	wait   func() error
}

func startServer(t *testing.T, db string, args ...string) *runningServer {
	t.Helper()
	s := &runningServer{cmd: process(t, db, append([]string{"serve", "--listen", "127.0.0.1:0", "--format", "json"}, args...)...),
		client: &http.Client{Timeout: time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: loadClients}}}
	s.cmd.Stderr, s.wait = &s.log, sync.OnceValue(s.cmd.Wait)
	stdout, err := s.cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := s.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.kill)
	if err := json.NewDecoder(stdout).Decode(&s.serving); err != nil {
		s.kill()
		t.Fatalf("the server did not start: %v\n%s", err, &s.log)
	}
	return s
}

func (s *runningServer) kill() {
	_ = s.cmd.Process.Kill() // it may have ended
	_ = s.wait()
}

// stop ends the server as a service manager does, and returns its log.
func (s *runningServer) stop(t *testing.T) string {
	t.Helper()
	s.client.CloseIdleConnections()
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := s.wait(); err != nil {
		t.Fatalf("the server ended with %v\n%s", err, &s.log)
	}
	return s.log.String()
}

// send posts a body, or with none gets the path. The status is 0 if no whole answer came.
func (s *runningServer) send(token, path, body string) (status int, answer string) {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequest(method, s.URL+path, strings.NewReader(body))
	if err != nil {
		return 0, err.Error()
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(data)
}

func (s *runningServer) expect(t *testing.T, token, path, body string, status int, part string) {
	t.Helper()
	if got, answer := s.send(token, path, body); got != status || !strings.Contains(answer, part) {
		t.Errorf("%s: got %d %.300s, want %d with %q", path, got, answer, status, part)
	}
}

// await sends a request again after each 503, as a client should, and wants 200 in the end.
// A busy machine can make a sound database miss one of the server's short deadlines.
func (s *runningServer) await(t *testing.T, token, path, body string) {
	t.Helper()
	var status int
	var answer string
	testenv.Eventually(t, path+" is answered", func() bool {
		status, answer = s.send(token, path, body)
		return status != http.StatusServiceUnavailable
	})
	if status != http.StatusOK {
		t.Errorf("%s: got %d %.300s", path, status, answer)
	}
}

// prepareRollout starts the rollout spring with the command line, and returns a decider's token.
func prepareRollout(t *testing.T, db string) string {
	history := bytes.NewBufferString("income,outcome\n")
	for i := range 400 {
		fmt.Fprintf(history, "%d,%t\n", 10*i, i%(2+i/40) == 0)
	}
	succeed(t, db, history.String(), "import", "-", "--outcome", "outcome", "--bad", "true")
	succeed(t, db, "", "fit", "pd", "--features", "income", "--encoding", "raw")
	succeed(t, db, "", "rollout", "start", "spring", "--champion", "pd", "--challenger", "pd:approve=70%", "--gain", "1", "--loss", "5", "--weights", "even")
	return asJSON[map[string]string](t, db, "", "token", "create", "origination", "--role", "decider")["token"]
}

const decisionsPath = "/v1/portfolios/default/rollouts/spring/decisions"

func numberedApplication(n int) string {
	return fmt.Sprintf(`{"id": "A-%d", "attributes": {"income": %d}}`, n, n*37%4000)
}

func TestServeFromNothing(t *testing.T) {
	testenv.OnBothEngines(t, func(t *testing.T, db string) {
		password := ""
		if address, err := url.Parse(db); err == nil && testenv.IsPostgres(db) {
			password, _ = address.User.Password()
			if password == "" {
				password = "unneeded-password"
				address.User = url.UserPassword(address.User.Username(), password)
			}
			db = address.String()
		}
		s := startServer(t, db)
		s.await(t, "", "/readyz", "")
		s.expect(t, "sb_UNKNOWN", "/v1/portfolios", "", http.StatusUnauthorized, "registry token create")

		token := prepareRollout(t, db)
		s.expect(t, token, decisionsPath, numberedApplication(1), http.StatusOK, `"arm_probability":0.5`)
		succeed(t, db, "", "rollout", "pause", "spring")
		s.expect(t, token, decisionsPath, numberedApplication(2), http.StatusOK, `"arm_probability":1`)
		succeed(t, db, "", "token", "revoke", "origination")
		s.expect(t, token, decisionsPath, numberedApplication(3), http.StatusUnauthorized, "revoked")

		if _, page := s.send("", "/", ""); strings.Contains(page, "spring") {
			t.Error("a page is shown before signing in")
		}
		s.client.Jar, _ = cookiejar.New(nil)
		signIn := strings.TrimPrefix(s.SignIn, s.URL)
		s.expect(t, "", signIn, "", http.StatusOK, "<html")
		s.expect(t, "", "/v1/portfolios", "", http.StatusUnauthorized, "Bearer")

		log := s.stop(t)
		for _, secret := range []string{token, "A-1", signIn[len(signIn)-16:], ":" + password + "@", "beyond loopback"} {
			if strings.Contains(log, secret) {
				t.Errorf("the log holds %q:\n%s", secret, log)
			}
		}
		for line := range strings.Lines(log) {
			if !json.Valid([]byte(line)) {
				t.Errorf("a line of the log is not JSON: %s", line)
			}
		}
	})
}

func TestServeWithTLS(t *testing.T) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	certificate, _ := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, _ := x509.MarshalPKCS8PrivateKey(key)
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...)
	file := filepath.Join(t.TempDir(), "server.pem")
	if err := os.WriteFile(file, both, 0o600); err != nil {
		t.Fatal(err)
	}
	s, trusted := startServer(t, testenv.SQLite(t), "--tls-cert", file, "--tls-key", file), x509.NewCertPool()
	trusted.AppendCertsFromPEM(both)
	s.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true}
	s.expect(t, "", "/healthz", "", http.StatusOK, "ok")
	if !strings.HasPrefix(s.SignIn, "https://127.0.0.1:") {
		t.Errorf("the sign-in link is %s", s.SignIn)
	}
	s.stop(t)
}

func TestServeWarnsOfAnExposedAddress(t *testing.T) {
	for _, c := range []struct {
		ip, certificate string
		exposed         bool
	}{{"127.0.0.1", "", false}, {"::1", "", false}, {"0.0.0.0", "", true}, {"192.0.2.1", "", true}, {"::", "cert.pem", false}} {
		if o := (serveOptions{certificate: c.certificate}); o.exposes(net.ParseIP(c.ip)) != c.exposed {
			t.Errorf("%+v", c)
		}
	}
}

func TestServeRefusesBadFlags(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	db := testenv.SQLite(t)
	for _, c := range []struct {
		flags  string
		status int
		part   string
	}{
		{"--listen 8080", exitUsage, "such as 127.0.0.1:8080"},
		{"--listen " + taken.Addr().String(), exitFailure, "choose another with --listen"},
		{"--tls-cert cert.pem", exitUsage, "give both"},
		{"--tls-cert absent.pem --tls-key absent.pem", exitUsage, "absent.pem"},
		{"--timeout 0s", exitUsage, "such as 30s"},
		{"--max-queue 0", exitUsage, "from 1 up"},
		{"--portfolio cards", exitUsage, "every portfolio"},
	} {
		args := append([]string{"serve", "--listen", taken.Addr().String()}, strings.Fields(c.flags)...)
		if _, stderr, status := attempt(t, db, "", args...); status != c.status || !strings.Contains(stderr, c.part) {
			t.Errorf("%s: exit %d: %s", c.flags, status, stderr)
		}
	}
	if _, err := os.Stat(db); err == nil {
		t.Error("a server that did not start created a registry")
	}
}
