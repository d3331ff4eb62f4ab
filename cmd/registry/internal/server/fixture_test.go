package server

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/danielgtaylor/huma/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/registry"
)

const (
	home   = "/v1/portfolios/default"
	spring = home + "/rollouts/spring"

	// These differ only in a digit that a float64 loses.
	branchA, branchB = "9007199254740993", "9007199254740992"

	goodRisk = `{"income": 4900, "housing": "own", "branch": ` + branchA + `}`
	badRisk  = `{"income": 600, "housing": "rent", "branch": null}`
)

var (
	roles = []registry.Role{registry.Reader, registry.Decider, registry.Underwriter, registry.Modeller, registry.Approver, registry.Originator}
	admin = registry.By{Actor: "admin"}
)

// fixture is a server on a registry with two versions of pd in the rollout spring,
// and a token named after each role.
type fixture struct {
	*Server
	tokens map[string]string
	log    lockedBuffer

	mu        sync.Mutex
	succeeded map[string]bool // by route
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must takes a call's two results, as in must(os.Open(name))(t).
func must[T any](result T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return result
	}
}

func open(t testing.TB, address string) *registry.Registry {
	r := must(registry.Open(t.Context(), address))(t)
	t.Cleanup(func() { check(t, r.Close()) })
	return r
}

func history() registry.File {
	random := rand.New(rand.NewPCG(1, 2))
	csv := bytes.NewBufferString("id,date,income,housing,branch,outcome\n")
	for i := range 600 {
		income, rents, outcome := 500+random.IntN(4500), random.IntN(2), "good"
		if random.Float64() < 1/(1+math.Exp(float64(income)/800-1-float64(rents))) {
			outcome = "bad"
		}
		fmt.Fprintf(csv, "h%d,2020-%02d-01,%d,%s,%s,%s\n", i, 1+i%12, income, []string{"own", "rent"}[rents], []string{branchA, branchB}[random.IntN(2)], outcome)
	}
	return registry.File{Name: "history.csv", Reader: csv}
}

func newFixture(t testing.TB, address string, options Options) *fixture {
	ctx, r := t.Context(), open(t, address)
	p := r.Portfolio("")
	must(p.Import(ctx, admin, history(), registry.ImportOptions{ID: "id", Date: "date", Outcome: "outcome", Bad: []string{"bad"}, Categorical: []string{"branch"}}))(t)
	for _, encoding := range []fitting.Encoding{fitting.WoE, fitting.Dummy} {
		must(p.Fit(ctx, admin, "pd", registry.FitOptions{Options: fitting.Options{Features: []string{"income", "housing"}, Encoding: encoding}}))(t)
	}
	must(p.Rollout("spring").Start(ctx, admin, registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5),
		Arms: []champion.Arm{{Model: "pd@1"}, {Model: "pd@2"}}, Seed: new(uint64(1))}))(t)
	f := &fixture{tokens: map[string]string{}, succeeded: map[string]bool{}}
	options.Logger = slog.New(slog.NewJSONHandler(&f.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	f.Server = New(r, options)
	for _, role := range roles {
		f.addToken(t, string(role), role, "")
	}
	return f
}

func (f *fixture) addToken(t testing.TB, name string, role registry.Role, portfolio string) {
	f.tokens[name] = must(f.registry.CreateToken(t.Context(), admin, name, role, portfolio))(t)
}

type answer struct {
	status int
	header http.Header
	body   string
	json   any
}

// at returns the JSON at a path such as "arms.0.model", where "#" is a list's length.
func (a answer) at(path string) string {
	value := a.json
	for key := range strings.SplitSeq(path, ".") {
		switch container := value.(type) {
		case map[string]any:
			value = container[key]
		case []any:
			if i, err := strconv.Atoi(key); key == "#" {
				value = len(container)
			} else if value = nil; err == nil && i < len(container) {
				value = container[i]
			}
		default:
			value = nil
		}
	}
	if text, isText := value.(string); isText {
		return text
	}
	text, _ := json.Marshal(value)
	return string(text)
}

// ask sends a request such as "GET /v1/token", with the named token if there is one.
func (f *fixture) ask(t testing.TB, token, request, body string) answer {
	t.Helper()
	method, target, _ := strings.Cut(request, " ")
	r := httptest.NewRequestWithContext(t.Context(), method, target, strings.NewReader(body))
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+cmp.Or(f.tokens[token], token))
	}
	return f.send(t, r)
}

// send also holds every answer to what the OpenAPI document promises.
func (f *fixture) send(t testing.TB, r *http.Request) answer {
	t.Helper()
	recorder := httptest.NewRecorder()
	f.ServeHTTP(recorder, r)
	a := answer{status: recorder.Code, header: recorder.Header(), body: recorder.Body.String()}
	mediaType := a.header.Get("Content-Type")
	if strings.HasSuffix(mediaType, "json") {
		if err := json.Unmarshal(recorder.Body.Bytes(), &a.json); err != nil {
			t.Errorf("%s %s: %v in %s", r.Method, r.URL, err, a.body)
		}
	}
	if a.status >= http.StatusBadRequest {
		if mediaType != "application/problem+json" || a.at("status") != strconv.Itoa(a.status) || a.at("detail") == "null" || a.at("code") == "null" || a.at("code") == "" {
			t.Errorf("%s %s: status %d is no problem document: %s %s", r.Method, r.URL, a.status, mediaType, a.body)
		}
		return a
	}
	_, pattern := f.mux.Handler(r)
	if op := f.operations()[pattern]; op != nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.succeeded[pattern] = true
		mediaType, _, _ = strings.Cut(mediaType, ";")
		if promised := op.Responses[strconv.Itoa(a.status)]; promised == nil || promised.Content[mediaType] == nil {
			t.Errorf("%s: the document has no status %d as %s", pattern, a.status, mediaType)
		} else if schema := promised.Content[mediaType].Schema; schema.Format != "binary" {
			f.conform(t, pattern, schema, a.json)
		}
	}
	return a
}

func (f *fixture) conform(t testing.TB, what string, schema *huma.Schema, value any) {
	t.Helper()
	var result huma.ValidateResult
	huma.Validate(f.api.OpenAPI().Components.Schemas, schema, huma.NewPathBuffer(nil, 0), huma.ModeReadFromServer, value, &result)
	for _, err := range result.Errors {
		t.Errorf("%s breaks its schema: %.300s", what, err)
	}
}

// operations returns those of the OpenAPI document, by method and path.
func (s *Server) operations() map[string]*huma.Operation {
	all := map[string]*huma.Operation{}
	for _, item := range s.api.OpenAPI().Paths {
		for _, op := range []*huma.Operation{item.Get, item.Put, item.Post, item.Delete, item.Options, item.Head, item.Patch, item.Trace} {
			if op != nil {
				all[op.Method+" "+op.Path] = op
			}
		}
	}
	return all
}

// step is a request and what its answer must hold. In want, "path=text" is the
// whole of a value, "path~text" a part of it, and "~text" a part of the body.
type step struct {
	token, request, body string
	status               int
	want                 []string
}

func has(expectations ...string) []string { return expectations }

func (f *fixture) play(t *testing.T, steps ...step) {
	t.Helper()
	for _, s := range steps {
		a := f.ask(t, s.token, s.request, s.body)
		if a.status != s.status {
			t.Errorf("%s %.200s: status %d, want %d: %.500s", s.request, s.body, a.status, s.status, a.body)
			continue
		}
		for _, want := range s.want {
			cut := strings.IndexAny(want, "=~")
			got, text := a.body, want[cut+1:]
			if cut > 0 {
				got = a.at(want[:cut])
			}
			if want[cut] == '=' && got != text || !strings.Contains(got, text) {
				t.Errorf("%s %.200s: want %s, got %.500s", s.request, s.body, want, got)
			}
		}
	}
}

func application(id, attributes string) string {
	return fmt.Sprintf(`{"id": %q, "attributes": %s}`, id, attributes)
}

// batch returns a request of applications that are alike but for their ids.
func batch(prefix string, size int, attributes, more string) string {
	applications := make([]string, size)
	for i := range applications {
		applications[i] = application(prefix+strconv.Itoa(i), attributes)
	}
	return `{"applications": [` + strings.Join(applications, ",") + `]` + more + `}`
}

func (f *fixture) request(t testing.TB, token, path string, body io.Reader) *http.Request {
	r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, path, body)
	r.Header.Set("Authorization", "Bearer "+f.tokens[token])
	return r
}
