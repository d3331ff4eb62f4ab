package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime"
	"strconv"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/cmd/registry/internal/pages"
	"github.com/scorebook/scorebook/cmd/registry/internal/server"
	"github.com/scorebook/scorebook/internal/fault"
)

type serveOptions struct {
	listen, certificate, key string
	limits                   server.Limits
	logLevel                 slog.Level
}

// serving is what `serve` prints once it takes requests.
type serving struct {
	URL     string `json:"url"`
	OpenAPI string `json:"openapi"`
	SignIn  string `json:"sign_in"`
}

func serveCommand() *cli.Command {
	o := serveOptions{listen: "127.0.0.1:8080", limits: server.DefaultLimits()}
	return command{
		name: "serve", summary: "serve the JSON API and the pages",
		about: `It prints its address and a link that signs a browser in to the read-only pages.
The API needs a token from ` + "`registry token create`" + `, and /openapi.json describes it.
The log goes to standard error. An interrupt lets the requests in progress finish.`,
		example: "registry serve\nregistry serve --listen :8443 --tls-cert cert.pem --tls-key key.pem",
		flags: append([]cli.Flag{
			textFlag(&o.listen, "listen", "the `HOST:PORT` to listen on; port 0 takes a free one (default "+o.listen+")"),
			textFlag(&o.certificate, "tls-cert", "a PEM `FILE` with the certificate and its chain"),
			textFlag(&o.key, "tls-key", "a PEM `FILE` with the certificate's private key"),
			parsedFlag(&o.logLevel, "log-level", "the least `LEVEL` logged: debug, info, warn or error (default info)", parseLevel),
		}, limitFlags(&o.limits)...),
		run: o.serve,
	}.build()
}

func limitFlags(l *server.Limits) []cli.Flag {
	return inCategory("Limits",
		wholeFlag(&l.BodyBytes, 1, "max-body", fmt.Sprintf("the most `BYTES` in a request's body (default %d)", l.BodyBytes)),
		wholeFlag(&l.FileBytes, 1, "max-file", fmt.Sprintf("the most `BYTES` in a file that is sent as a body (default %d)", l.FileBytes)),
		wholeFlag(&l.Batch, 1, "max-batch", fmt.Sprintf("the greatest `NUMBER` of applications or outcomes in a request (default %d)", l.Batch)),
		wholeFlag(&l.Queue, 1, "max-queue", fmt.Sprintf("the greatest `NUMBER` of requests in progress (default %d)", l.Queue)),
		parsedFlag(&l.Time, "timeout", fmt.Sprintf("the `TIME` that a request may take (default %s)", l.Time), parseTimeLimit),
		parsedFlag(&l.SlowTime, "slow-timeout", fmt.Sprintf("the `TIME` for a fit, a verification and the like (default %s)", l.SlowTime),
			parseTimeLimit),
	)
}

func parseTimeLimit(text string) (time.Duration, error) {
	limit, err := time.ParseDuration(text)
	if err != nil || limit <= 0 || limit > 24*time.Hour {
		return 0, errors.New("give a time of up to a day, such as 30s or 10m")
	}
	return limit, nil
}

func parseLevel(text string) (level slog.Level, err error) {
	if level.UnmarshalText([]byte(text)) != nil {
		return level, errors.New("give debug, info, warn or error")
	}
	return level, nil
}

func (o *serveOptions) serve(c *call) error {
	if c.cli.IsSet("portfolio") {
		return fault.Invalid("a server serves every portfolio; to confine a client to one, give --portfolio to `registry token create`")
	}
	certificate, err := o.loadCertificate()
	if err != nil {
		return err
	}
	listener, err := o.open()
	if err != nil {
		return err
	}
	defer listener.Close()
	if err := c.registry.Init(c.ctx); err != nil {
		return err
	}
	logger := slog.New(slog.NewJSONHandler(c.cli.App.ErrWriter, &slog.HandlerOptions{Level: o.logLevel}))
	address := listener.Addr().(*net.TCPAddr)
	if o.exposes(address.IP) {
		logger.Warn("listening beyond loopback without TLS, so tokens and applicants' data cross the network in the clear; " +
			"give --tls-cert and --tls-key, unless a proxy in front has TLS")
	}
	site := pages.New(c.registry, logger)
	s := server.New(c.registry, server.Options{Limits: o.limits, Logger: logger, Pages: site, Certificate: certificate})
	url := baseURL(o.listen, address, certificate != nil)
	logger.Info("serving", "registry", c.registry.String(), "listen", address.String(), "tls", certificate != nil)
	links := serving{url, url + "/openapi.json", url + site.SignInPath()}
	c.out.Show(links, func() {
		c.out.Line("Serving %s on %s", c.registry, links.URL)
		c.out.Line("API:      %s", links.OpenAPI)
		c.out.Line("Sign in:  %s", links.SignIn)
	})
	if err := c.out.Flush(); err != nil {
		return err
	}
	// This ballast is never touched, so it takes no real memory. It makes collections rare while the heap
	// is small, without letting a large fit's heap grow further, as a higher GOGC would.
	ballast := make([]byte, 64<<20)
	defer runtime.KeepAlive(ballast)
	return s.Serve(c.ctx, listener)
}

// exposes reports whether requests would cross a network in the clear.
func (o *serveOptions) exposes(ip net.IP) bool { return o.certificate == "" && !ip.IsLoopback() }

func (o *serveOptions) loadCertificate() (*tls.Certificate, error) {
	if o.certificate == "" && o.key == "" {
		return nil, nil
	}
	if o.certificate == "" || o.key == "" {
		return nil, fault.Invalid("--tls-cert and --tls-key go together; give both")
	}
	certificate, err := tls.LoadX509KeyPair(o.certificate, o.key)
	if err != nil {
		return nil, fault.Invalid("cannot use --tls-cert %s with --tls-key %s: %w", o.certificate, o.key, err)
	}
	return &certificate, nil
}

func (o *serveOptions) open() (net.Listener, error) {
	address, err := net.ResolveTCPAddr("tcp", o.listen)
	if err != nil || o.listen == "" {
		return nil, fault.Invalid("--listen %q is not an address of this machine with a port; write one such as 127.0.0.1:8080", o.listen)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another with --listen", err)
	}
	return listener, nil
}

// baseURL keeps the host as it was given, since a certificate is made out to a name.
func baseURL(given string, address *net.TCPAddr, secure bool) string {
	host, _, _ := net.SplitHostPort(given)
	if address.IP.IsUnspecified() {
		host = "localhost"
	}
	scheme := "http://"
	if secure {
		scheme = "https://"
	}
	return scheme + net.JoinHostPort(host, strconv.Itoa(address.Port))
}
