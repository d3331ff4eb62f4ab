package server

import (
	"bufio"
	"context"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/scorecard"
)

func TestBadBodies(t *testing.T) {
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{BodyBytes: 2000, Batch: 3}})
	before := must(f.registry.Portfolio("").Checkpoint(t.Context()))(t)
	for _, c := range []struct {
		body   string
		status int
		detail string
	}{
		{``, 422, "id is blank"},
		{`  `, 400, "ends too soon"},
		{`{"id": "1", "attributes": {`, 400, "ends too soon"},
		{`id=1`, 400, "at byte 1"},
		{application("1", goodRisk) + application("2", goodRisk), 400, "one object"},
		{`{"id": "caf` + "\xe9" + `"}`, 400, "not UTF-8"},
		{`{"id": "caf\ud800"}`, 422, "wrong encoding"},
		{`[` + application("1", goodRisk) + `]`, 422, "the body must be an object"},
		{`{"id": 1.5e3}`, 422, "send it as a string"},
		{`{"id": "1", "atributes": {}}`, 422, `"atributes" is unknown`},
		{`{"id": "1", "date": "03/04/2025"}`, 422, "year first"},
		{`{"id": "1", "date": "0001-01-01T00:00:00Z"}`, 422, "no business date"},
		{`{"id": "1", "date": 20250304}`, 422, "`date` must be a string"},
		{application("1", `[]`), 422, "must be an object"},
		{application("1", `{"income": 1}`), 422, `lacks the attribute "housing"`},
		{application("1", `{"income": "12k", "housing": "own"}`), 422, `"12k" is not a number`},
		{application("1", `{"income": "--at", "housing": "own"}`), 422, `"--at" is not a number`},
		{application("1", `{"income": 1e999}`), 422, `"income" must be a finite number`},
		{application("1", `{"income": {"net": 1}}`), 422, `"income" must be`},
		{application("1", `{"income": 1, "inc\u006fme": 2}`), 422, "given twice"},
		{application("1", strings.Repeat("[", 900)), 400, "nested"},
		{application(strings.Repeat("x", 2000), goodRisk), 413, "2000 bytes"},
	} {
		f.play(t, step{"decider", decide, c.body, c.status, has("detail~" + c.detail)})
	}
	f.play(t, step{"decider", decide + "/batch", batch("B", 4, goodRisk, ""), 413, has("detail~limit is 3")})
	endless := f.request(t, "decider", spring+"/decisions", io.MultiReader(strings.NewReader(strings.Repeat(" ", 2001)))) // of no declared length
	if a := f.send(t, endless); a.status != http.StatusRequestEntityTooLarge {
		t.Errorf("a long body of no declared length got %d", a.status)
	}
	if must(f.registry.Portfolio("").Checkpoint(t.Context()))(t) != before {
		t.Error("a refused request wrote something")
	}
	f.play(t, step{"decider", decide + "/batch", "\uFEFF" + batch(strings.Repeat("[", 20), 3, goodRisk, ""), 200, nil})
}

func TestAHugeListIsRefusedBeforeItIsDecoded(t *testing.T) {
	f := newFixture(t, testenv.SQLite(t), Options{})
	list := "[" + strings.Repeat("{},", 2_500_000) + "{}]"
	feature := `{"groups": [` + strings.Repeat("[],", 49_000) + "[]]}"
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f.play(t,
		step{"decider", decide + "/batch", `{"applications": ` + list + "}", 413, has("detail~limit is 10000")},
		step{"decider", "POST " + home + "/outcomes", `{"outcomes": ` + list + "}", 413, nil},
		step{"modeller", "POST " + home + "/models/pd/fit", `{"spec": {"features": [` + strings.Repeat(feature+",", 49) + feature + "]}}", 413, has("detail~arrays and objects")})
	runtime.ReadMemStats(&after)
	if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; allocated > 225 {
		t.Errorf("refusing three bodies of 7 MiB allocated %d MiB", allocated)
	}
}

func TestAttributesAreReadAsByEncodingJSON(t *testing.T) {
	text := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.SampledFrom([]rune(`"\,:{}[] nt`))))
	value := rapid.OneOf(text.AsAny(), rapid.Float64Range(-1e13, 1e13).AsAny(), rapid.Int32().AsAny(), rapid.Bool().AsAny(), rapid.Just[any](nil))
	rapid.Check(t, func(t *rapid.T) {
		object := rapid.MapOf(text, value).Draw(t, "object")
		data, _ := json.Marshal(object)
		if rapid.Bool().Draw(t, "indented") {
			data, _ = json.MarshalIndent(object, "\r", "\t ")
		}
		var got attributes
		var want map[string]scorecard.Value
		if json.Unmarshal(data, &got) != nil || json.Unmarshal(data, &want) != nil || fmt.Sprintf("%#v", want) != fmt.Sprintf("%#v", map[string]scorecard.Value(got)) {
			t.Fatalf("%s was read as %v, want %v", data, got, want)
		}
	})
}

// stall begins a request whose body comes only when finish is called.
func (f *fixture) stall(t *testing.T, token, path, body string) (finish func() answer) {
	reader, writer := io.Pipe()
	answered := make(chan answer)
	go func() { answered <- f.send(t, f.request(t, token, path, reader)) }()
	must(writer.Write([]byte(" ")))(t) // returns once the handler is reading
	return func() answer {
		must(io.WriteString(writer, body))(t)
		check(t, writer.Close())
		return <-answered
	}
}

func TestAFullQueueRefusesAtOnce(t *testing.T) {
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{Queue: 1}})
	finish := f.stall(t, "decider", spring+"/decisions", application("1", goodRisk))
	if a := f.ask(t, "decider", decide, application("2", goodRisk)); a.status != http.StatusServiceUnavailable || a.header.Get("Retry-After") == "" {
		t.Errorf("status %d with headers %v", a.status, a.header)
	}
	f.play(t, step{"", "GET /healthz", "", 200, nil}, step{"", "GET /metrics", "", 200, has("~scorebook_http_requests_in_progress 1")})
	if a := finish(); a.status != http.StatusOK {
		t.Errorf("the request in the queue got %s", a.body)
	}
	f.play(t, step{"reader", "GET " + home + "/applications/2", "", 404, nil}, step{"decider", decide, application("2", goodRisk), 200, nil})
}

func TestSlowRequestsWaitTheirTurnAndDecisionsDoNot(t *testing.T) {
	f := newFixture(t, testenv.SQLite(t), Options{})
	for range slowAtOnce {
		defer f.stall(t, "modeller", home+"/models/pd/fit", "{}")()
	}
	f.options.Limits.SlowTime = 100 * time.Millisecond
	f.play(t, step{"reader", "GET " + home + "/audit/verify", "", 503, has("detail~out of time")}, step{"decider", decide, application("1", goodRisk), 200, nil})
}

func TestADecisionBehindALongWriteRunsOutOfTime(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		f, db := newFixture(t, address, Options{}), testenv.Connect(t, address)
		lock := "BEGIN IMMEDIATE"
		if testenv.IsPostgres(address) {
			lock = "BEGIN; LOCK applicants"
		}
		conn := must(db.Conn(t.Context()))(t)
		defer conn.Close()
		must(conn.ExecContext(t.Context(), lock))(t)
		f.options.Limits.Time = 200 * time.Millisecond
		f.play(t, step{"decider", decide, application("1", goodRisk), 503, has("detail~safe to send again")})
		must(conn.ExecContext(t.Context(), "ROLLBACK"))(t)
		f.options.Limits.Time = time.Minute
		f.play(t, step{"decider", decide, application("1", goodRisk), 200, nil}, step{"reader", "GET " + spring, "", 200, has("applications=1")})
	})
}

// listen serves on a loopback port until stop is called.
func (s *Server) listen(t testing.TB) (address string, stop func() error) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))(t)
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error, 1)
	go func() { stopped <- s.Serve(ctx, listener) }()
	stop = sync.OnceValue(func() error {
		cancel()
		return <-stopped
	})
	t.Cleanup(func() { check(t, stop()) })
	return listener.Addr().String(), stop
}

// begin sends a decision's headers, and returns once the server asks for the body.
func (f *fixture) begin(t *testing.T, address string, length int) (conn net.Conn, status func() int) {
	conn = must(net.Dial("tcp", address))(t)
	t.Cleanup(func() { _ = conn.Close() })
	must(fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", decide, f.tokens["decider"], length))(t)
	reader := bufio.NewReader(conn)
	return conn, func() int {
		response, err := http.ReadResponse(reader, nil)
		check(t, err)
		defer response.Body.Close()
		return response.StatusCode
	}
}

func TestShutdownFinishesWhatHasBegun(t *testing.T) {
	f, body := newFixture(t, testenv.SQLite(t), Options{}), application("1", goodRisk)
	address, stop := f.listen(t)
	conn, status := f.begin(t, address, len(body))
	if got := status(); got != http.StatusContinue {
		t.Fatalf("status %d", got)
	}
	go stop() //nolint:errcheck // the cleanup checks it
	for !strings.Contains(f.log.String(), "stopping") {
		time.Sleep(time.Millisecond)
	}
	must(io.WriteString(conn, body))(t)
	if got := status(); got != http.StatusOK {
		t.Errorf("the request in progress got %d", got)
	}
	check(t, stop())
}

func TestBodiesThatAreLateOrDeclaredTooLarge(t *testing.T) {
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{Time: time.Second}})
	address, _ := f.listen(t)
	if _, status := f.begin(t, address, 1<<30); status() != http.StatusRequestEntityTooLarge {
		t.Error("a body that is too large was not refused before it was sent")
	}
	_, status := f.begin(t, address, 10)
	if first, second := status(), status(); first != http.StatusContinue || second != http.StatusRequestTimeout {
		t.Errorf("a body that never came got %d, then %d", first, second)
	}
}

func TestAClientThatLeavesDuringALargeUploadEndsItsWork(t *testing.T) {
	t.Parallel()
	// No time limit can pass, so only the client's leaving can end a request.
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{Time: 24 * time.Hour, SlowTime: 24 * time.Hour}})
	address, _ := f.listen(t)
	for _, c := range []struct {
		token, request, body string
		slowPlaces           int
	}{
		{"decider", decide + "/batch", batch("B", 100, goodRisk, ""), 0},
		{"modeller", "POST " + home + "/models/copy/import", f.ask(t, "reader", "GET "+home+"/models/pd@1/export", "").body, 1},
	} {
		before := must(f.registry.Portfolio("").Checkpoint(t.Context()))(t)
		logged := strings.Count(f.log.String(), `"msg":"request"`)
		// The half that arrives is a valid request by itself, so a server that made do with it would write.
		half := c.body + strings.Repeat(" ", 2<<20)
		conn := must(net.Dial("tcp", address))(t)
		must(fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n",
			c.request, f.tokens[c.token], 2*len(half)))(t)
		asked := must(bufio.NewReader(conn).ReadString('\n'))(t) // once the handler is reading
		must(io.WriteString(conn, half))(t)
		if !strings.Contains(asked, "100 Continue") || len(f.queue) != 1 || len(f.slowRunning) != c.slowPlaces {
			t.Errorf("%s got %q, with %d requests in progress and %d slow ones", c.request, asked, len(f.queue), len(f.slowRunning))
		}
		check(t, conn.Close())
		for strings.Count(f.log.String(), `"msg":"request"`) == logged { // a request is logged once its handler has returned
			time.Sleep(time.Millisecond)
		}
		if held := len(f.queue) + len(f.slowQueue) + len(f.slowRunning); held != 0 {
			t.Errorf("%s still holds %d places", c.request, held)
		}
		if must(f.registry.Portfolio("").Checkpoint(t.Context()))(t) != before {
			t.Errorf("half of %s wrote something", c.request)
		}
		if a := f.ask(t, c.token, c.request, half); a.status >= http.StatusBadRequest {
			t.Errorf("as a whole request, the same half got %s", a.body)
		}
	}
}

func TestASlowRequestKeepsItsBodyWhileItWaitsForItsTurn(t *testing.T) {
	t.Parallel()
	const limit = time.Second
	f := newFixture(t, testenv.SQLite(t), Options{Limits: Limits{Time: limit}})
	address, _ := f.listen(t)
	for range slowAtOnce {
		check(t, f.slowRunning.take(t.Context()))
	}
	time.AfterFunc(limit+limit/2, f.slowRunning.release)
	body := `{"features": ["income"]` + strings.Repeat(" ", 20_000) + "}" // more than is read along with the headers
	request := must(http.NewRequest(http.MethodPost, "http://"+address+home+"/models/pd/fit", strings.NewReader(body)))(t)
	request.Header.Set("Authorization", "Bearer "+f.tokens["modeller"])
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	check(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusCreated {
		t.Errorf("status %d", response.StatusCode)
	}
}

func TestNothingPrivateLeaks(t *testing.T) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) {
		const private = "PRIVATE"
		f := newFixture(t, address, Options{Pages: http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { panic(r.URL.Path) })})
		db := testenv.Connect(t, address)
		f.play(t, []step{
			{"decider", decide, application(private, `{"income": 1, "housing": "PRIVATE"}`), 200, nil},
			{"decider", decide, application(private+"2", `{"income": "PRIVATE", "housing": null}`), 422, nil},
			{"decider", decide, application(private, goodRisk), 409, nil},
			{"reader", "GET " + home + "/applications/PRIVATE", "", 200, nil},
			{"reader", "GET " + home + "/queries/applicant-history?id=PRIVATE", "", 200, nil},
			{"reader", "GET /v1/portfolios/PRIVATE", "", 404, nil},
			{"PRIVATE", "GET /v1/token", "", 401, nil},
			{"", "PRIVATE /v1/PRIVATE", "", 404, nil},
			{"", "GET /applications/PRIVATE", "", 500, nil},
		}...)

		var secret []byte
		check(t, db.QueryRow("SELECT secret FROM rollouts").Scan(&secret))
		for _, path := range []string{spring, spring + "/history", home + "/rollouts", home + "/applications/PRIVATE", home + "/audit/log", home + "/audit/at?date=2199-01-01"} {
			body := f.ask(t, "approver", "GET "+path, "").body
			if strings.Contains(body, hex.EncodeToString(secret)) || strings.Contains(body, base64.StdEncoding.EncodeToString(secret)) {
				t.Errorf("%s shows the rollout's secret", path)
			}
		}

		must(db.Exec("ALTER TABLE decisions RENAME TO private_table"))(t)
		if a := f.ask(t, "decider", decide, application(private, goodRisk)); a.status != http.StatusInternalServerError || a.at("detail") != errInternal().Detail {
			t.Errorf("a failure of the database gave %s", a.body)
		}
		told := f.log.String() + f.ask(t, "", "GET /metrics", "").body
		for _, hidden := range []string{private, f.tokens["decider"], "SELECT"} {
			if strings.Contains(told, hidden) {
				t.Errorf("the log or the metrics hold %q:\n%s", hidden, told)
			}
		}
		for _, shown := range []string{`/decisions","status":409`, `"actor":"decider"`, `"cause":"`, `scorebook_decisions_total{decision="decline"} 1`} {
			if !strings.Contains(told, shown) {
				t.Errorf("the log and the metrics lack %s", shown)
			}
		}
	})
}
