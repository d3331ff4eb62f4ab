package pages

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"html"
	"io"
	"log/slog"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// markup would leave any context of HTML or SVG, were it not escaped.
const markup = `</title></svg>"'><script>x()</script>`

// oddID has every character that means something in an address.
const oddID = markup + ` a/b?c=d&e#f%20+é\..`

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func openRegistry(t *testing.T, address string) *registry.Registry {
	r := must(registry.Open(context.Background(), address))
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func csvFile(rows ...[]string) registry.File {
	var file bytes.Buffer
	check(csv.NewWriter(&file).WriteAll(rows))
	return registry.File{Name: markup, Reader: &file, Delimiter: ","}
}

func byOn(month time.Month) registry.By {
	return registry.By{Actor: markup, Reason: markup, At: time.Date(2024, month, 10, 0, 0, 0, 0, time.UTC)}
}

// applicant makes up one whose features are named and valued with markup.
func applicant(random *rand.Rand) (attributes map[string]scorecard.Value, risk float64, bad bool) {
	income, debt, home := random.NormFloat64(), random.NormFloat64(), random.IntN(2)
	risk = -1.6 - 0.9*income + 0.6*debt + 0.8*float64(home)
	return map[string]scorecard.Value{
		"income": scorecard.Number(math.Round(30000 + 8000*income)), "debt" + markup: scorecard.Number(math.Round(100*debt) / 100),
		"home": scorecard.Category([]string{"own", markup}[home]),
	}, risk, random.Float64() < 1/(1+math.Exp(-risk))
}

func importLoans(ctx context.Context, p *registry.Portfolio, rows int) {
	random, table := rand.New(rand.NewPCG(1, 2)), [][]string{{"id", "outcome", "income", "debt" + markup, "home"}}
	for i := range rows {
		attributes, risk, bad := applicant(random)
		row := []string{fmt.Sprint(markup, i), map[bool]string{true: "bad", false: "good"}[bad]}
		if risk+random.NormFloat64() > 0 {
			row[1] = ""
		}
		for _, name := range table[0][2:] {
			row = append(row, attributes[name].String())
		}
		table = append(table, row)
	}
	must(p.Import(ctx, byOn(1), csvFile(table...), registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}}))
}

// fillOddPortfolio makes every kind of version, run and rollout, with markup wherever text is free.
func fillOddPortfolio(ctx context.Context, p *registry.Portfolio) {
	importLoans(ctx, p, 1200)
	for _, options := range []fitting.Options{
		{Strategies: []string{"ignore", "parcelling", "bivariate-probit", "heckman", "bound-collapse"}, Holdout: 0.2,
			Spec: &fitting.Spec{Features: []fitting.FeatureSpec{{Name: "income", Reason: markup}, {Name: "debt" + markup}, {Name: "home"}}}},
		{Strategies: []string{"ignore", "mixture"}, Encoding: fitting.Raw},
		{Strategies: []string{"ignore"}, Encoding: fitting.Dummy},
	} {
		must(p.Fit(ctx, byOn(1), "pd", registry.FitOptions{Options: options}))
	}
	_, _, err := p.ImportCard(ctx, byOn(1), "ancien-modèle", csvFile(
		[]string{"feature", "bin", "points", "reason"}, []string{"base", "", "520", ""},
		[]string{"income", "<25000", "0", markup}, []string{"income", ">=25000", "30", ""}), registry.CardOptions{})
	check(err)
	must(p.Note(ctx, byOn(1), "pd@1", markup))
	must(p.Tag(ctx, byOn(1), "pd@1", markup))
	must(p.Approve(ctx, byOn(1), "pd@1"))
	must(p.Retire(ctx, byOn(1), "pd@8"))
	must(p.RunExperiment(ctx, byOn(1), "", registry.ExperimentOptions{ExperimentOptions: fitting.ExperimentOptions{
		Options: fitting.Options{Strategies: []string{"parcelling"}}, Mechanism: "mnar", HiddenFeature: "debt" + markup,
		Acceptance: []float64{0.9, 0.1}, Folds: 2, Repeats: 1}}))
	must(p.RunExperiment(ctx, byOn(1), "", registry.ExperimentOptions{ExperimentOptions: fitting.ExperimentOptions{Preset: "ehrhardt-1"}}))
	playRollouts(ctx, p)
	must(p.Erase(ctx, byOn(9), fmt.Sprint(markup, 0)))
}

func playRollouts(ctx context.Context, p *registry.Portfolio) {
	start := func(name string, models ...string) *registry.Rollout {
		options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1000, 5000), Seed: new(uint64(1))}
		options.Policy.Window = 2
		for _, model := range models {
			options.Arms = append(options.Arms, champion.Arm{Model: model})
		}
		must(p.Rollout(name).Start(ctx, byOn(2), options))
		return p.Rollout(name)
	}
	start("idle", "pd@1", "pd@2")
	must(start("over", "pd@2").Stop(ctx, byOn(3)))
	busy, random := start("été", "ancien-modèle@1", "pd@3", "pd@7"), rand.New(rand.NewPCG(3, 4))
	for month := time.February; month <= time.June; month++ {
		var applications []registry.Application
		var reports []registry.Report
		for i := range 150 {
			attributes, _, bad := applicant(random)
			applications = append(applications, registry.Application{ID: fmt.Sprint(oddID, month, i), Attributes: attributes})
			reports = append(reports, registry.Report{ID: applications[i].ID, Outcome: map[bool]registry.Outcome{true: registry.Bad, false: registry.Good}[bad]})
		}
		var approved []registry.Report
		for i, d := range must(busy.Decide(ctx, byOn(month), applications...)) {
			if d.Decision == registry.Approve {
				approved = append(approved, reports[i])
			}
		}
		must(p.ReportOutcomes(ctx, byOn(month+2), registry.ReportScope{}, approved...))
	}
	must(busy.Add(ctx, byOn(8), champion.Arm{Model: "pd@3", Role: champion.Shadow, Cutoff: champion.Cutoff{MaxPBad: new(0.3)}}))
	must(busy.Promote(ctx, byOn(8), "pd@7", true))
	must(busy.Drop(ctx, byOn(9), "ancien-modèle@1"))
	must(busy.Pause(ctx, byOn(9)))
}

// A visitor is a browser without the rendering, on a server of its own.
type visitor struct {
	t      *testing.T
	site   *Site
	server *httptest.Server
	client *http.Client
	log    *bytes.Buffer
}

func newVisitor(t *testing.T, r *registry.Registry) *visitor {
	v := &visitor{t: t, log: new(bytes.Buffer)}
	v.site = New(r, slog.New(slog.NewTextHandler(v.log, nil)))
	v.server = httptest.NewServer(v.site)
	t.Cleanup(v.server.Close)
	v.client = &http.Client{Jar: must(cookiejar.New(nil))}
	return v
}

func signedIn(t *testing.T, r *registry.Registry) *visitor {
	v := newVisitor(t, r)
	v.get(v.site.SignInPath())
	return v
}

func newRegistry(t *testing.T) *registry.Registry { return openRegistry(t, testenv.SQLite(t)) }

// An answer is the response at the end of any redirects.
type answer struct {
	status        int
	address, body string
	header        http.Header
}

func (v *visitor) get(address string) answer {
	return v.do(must(http.NewRequest(http.MethodGet, v.server.URL+address, nil)))
}

func (v *visitor) form(address, fields string) *http.Request {
	request := must(http.NewRequest(http.MethodPost, v.server.URL+address, strings.NewReader(fields)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	return request
}

func (v *visitor) do(request *http.Request) answer {
	response, err := v.client.Do(request)
	check(err)
	defer response.Body.Close()
	return answer{response.StatusCode, response.Request.URL.RequestURI(), string(must(io.ReadAll(response.Body))), response.Header}
}

var (
	tags  = regexp.MustCompile(`</(td|th|dt|dd|p|h\d|li)>|<small[^>]*>|(<[^>]*>)`)
	hrefs = regexp.MustCompile(`<a [^>]*href="([^"#]+)`)
)

// text is what a page says, on one line.
func text(page string) string {
	bare := tags.ReplaceAllStringFunc(page, func(tag string) string {
		if tags.FindStringSubmatch(tag)[2] != "" {
			return ""
		}
		return " "
	})
	return strings.Join(strings.Fields(html.UnescapeString(bare)), " ")
}

// want checks a page's status and some of what it says.
func (v *visitor) want(address string, status int, phrases ...string) answer {
	v.t.Helper()
	a := v.get(address)
	if a.status != status {
		v.t.Errorf("%s: got status %d, want %d; the log has %s", address, a.status, status, v.log)
	}
	said := text(a.body)
	for _, phrase := range phrases {
		if !strings.Contains(said, phrase) {
			v.t.Errorf("%s does not say %q in: %.1500s", address, phrase, said)
		}
	}
	return a
}

// crawl follows every link from some addresses, but only one to each page of the
// log, and returns the pages by address.
func (v *visitor) crawl(addresses ...string) map[string]answer {
	found := map[string]answer{}
	for ; len(addresses) > 0; addresses = addresses[1:] {
		address := addresses[0]
		key, _, _ := strings.Cut(address, "before=")
		if _, seen := found[key]; seen {
			continue
		}
		found[key] = v.want(address, http.StatusOK)
		for _, match := range hrefs.FindAllStringSubmatch(found[key].body, -1) {
			link := html.UnescapeString(match[1])
			if path, _, _ := strings.Cut(address, "?"); link[0] == '?' {
				link = path + link
			}
			addresses = append(addresses, link)
		}
	}
	return found
}
