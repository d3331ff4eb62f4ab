package registry_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// lender is a registry under test, with a seeded stream of applicants. Income and
// debt tell much of the risk, housing a little, and noise nothing.
type lender struct {
	*registry.Portfolio
	t        *testing.T
	registry *registry.Registry
	address  string
	random   *rand.Rand
	bad      map[string]bool
}

func onBothEngines(t *testing.T, test func(*testing.T, *lender)) {
	t.Parallel()
	testenv.OnBothEngines(t, func(t *testing.T, address string) { test(t, newLender(t, address)) })
}

func newLender(t *testing.T, address string) *lender {
	r := must(registry.Open(t.Context(), address))(t)
	t.Cleanup(func() { _ = r.Close() })
	return &lender{Portfolio: r.Portfolio(""), t: t, registry: r, address: address, random: rand.New(rand.NewPCG(1, 2)), bad: map[string]bool{}}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func errorOf[T any](_ T, err error) error { return err }

// refuses checks that an action fails with a kind and a phrase, and writes nothing.
func (l *lender) refuses(kind error, phrase string, action func() error) {
	l.t.Helper()
	before, _ := l.Checkpoint(l.t.Context())
	if err := action(); !errors.Is(err, kind) || !strings.Contains(err.Error(), phrase) {
		l.t.Errorf("got %v, want an error of the kind %q that says %q", err, kind, phrase)
	}
	after, _ := l.Checkpoint(l.t.Context())
	equal(l.t, "the chain's head after a refusal", after, before)
}

// sound checks the record against its hashes and its own inputs.
func (l *lender) sound() {
	l.t.Helper()
	if v := must(l.registry.Verify(l.t.Context(), registry.VerifyOptions{}))(l.t); !v.OK {
		l.t.Errorf("verify: %+v", v.Problems)
	}
	if r := must(l.Replay(l.t.Context()))(l.t); !r.OK {
		l.t.Errorf("replay: %+v", r.Differences)
	}
}

func date(text string) time.Time {
	parsed, err := time.Parse(time.DateOnly, text)
	if err != nil {
		panic(err)
	}
	return parsed
}

func on(day string) registry.By { return registry.By{Actor: "risk", Reason: "a test", At: date(day)} }

var modeller = registry.By{Actor: "modeller", At: date("2023-12-01")}

func file(text string) registry.File {
	return registry.File{Name: "loans.csv", Reader: strings.NewReader(text)}
}

func (l *lender) applications(n int, day string) []registry.Application {
	applications := make([]registry.Application, n)
	for i := range applications {
		income, debt, owner := l.random.NormFloat64(), l.random.NormFloat64(), l.random.IntN(2)
		id := fmt.Sprintf("A%05d", len(l.bad))
		l.bad[id] = l.random.Float64() < 1/(1+math.Exp(1.9+1.2*income-0.9*debt+0.4*float64(owner)))
		applications[i] = registry.Application{ID: id, Date: date(day), Attributes: map[string]scorecard.Value{
			"income":  scorecard.Number(math.Round(5000 + 900*income)),
			"debt":    scorecard.Number(math.Round(500+90*debt) / 1000),
			"housing": scorecard.Category([]string{"rent", "owner"}[owner]),
			"noise":   scorecard.Number(float64(l.random.IntN(100))),
		}}
	}
	return applications
}

const featureHeader = "id,date,income,debt,housing,noise"

func csvRow(a registry.Application) string {
	v := a.Attributes
	return fmt.Sprintf("%s,%s,%s,%s,%s,%s", a.ID, a.Date.Format(time.DateOnly), v["income"], v["debt"], v["housing"], v["noise"])
}

func csvOf(applications []registry.Application) string {
	var text strings.Builder
	text.WriteString(featureHeader + "\n")
	for _, a := range applications {
		text.WriteString(csvRow(a) + "\n")
	}
	return text.String()
}

var historyOptions = registry.ImportOptions{ID: "id", Date: "date", Outcome: "outcome", Bad: []string{"bad"}}

// history returns a file in which one applicant in five was not financed.
func (l *lender) history(n int, day string) string {
	var text strings.Builder
	text.WriteString(featureHeader + ",outcome\n")
	for i, a := range l.applications(n, day) {
		outcome := string(l.outcome(a.ID))
		if i%5 == 0 {
			outcome = ""
		}
		text.WriteString(csvRow(a) + "," + outcome + "\n")
	}
	return text.String()
}

func (l *lender) outcome(id string) registry.Outcome {
	if l.bad[id] {
		return registry.Bad
	}
	return registry.Good
}

func (l *lender) fit(by registry.By, features ...string) registry.FittedVersion {
	l.t.Helper()
	options := registry.FitOptions{Options: fitting.Options{Features: features, Holdout: 0.2, Seed: 3}}
	return must(l.Fit(l.t.Context(), by, "pd", options))(l.t).Versions[0]
}

// withModels imports 1,000 applicants, and fits a poor pd@1 and a good pd@2.
func (l *lender) withModels() *lender {
	l.t.Helper()
	must(l.Import(l.t.Context(), modeller, file(l.history(1000, "2022-06-15")), historyOptions))(l.t)
	l.fit(modeller, "housing")
	l.fit(modeller, "income", "debt", "housing")
	return l
}

func arms(models ...string) []champion.Arm {
	arms := make([]champion.Arm, len(models))
	for i, model := range models {
		arms[i].Model = model
	}
	return arms
}

// start begins the rollout "live" of pd@1 against pd@2, with a window of one month.
func (l *lender) start(edits ...func(*registry.RolloutOptions)) *registry.Rollout {
	l.t.Helper()
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: arms("pd@1", "pd@2"), Seed: new(uint64(7))}
	options.Policy.Window = 1
	for _, edit := range edits {
		edit(&options)
	}
	must(l.Rollout("live").Start(l.t.Context(), on("2024-01-01"), options))(l.t)
	return l.Rollout("live")
}

// lend decides new applications, and returns the reports that their loans will bring.
func (l *lender) lend(n int, day string) (decisions []registry.Decision, reports []registry.Report) {
	l.t.Helper()
	decisions = must(l.Rollout("live").Decide(l.t.Context(), on(day), l.applications(n, day)...))(l.t)
	for _, d := range decisions {
		if d.Decision == registry.Approve {
			reports = append(reports, registry.Report{ID: d.ID, Outcome: l.outcome(d.ID), Date: date(day).AddDate(0, 1, 0)})
		}
	}
	return decisions, reports
}

func (l *lender) report(asOf string, reports ...registry.Report) *registry.OutcomeSummary {
	l.t.Helper()
	return must(l.ReportOutcomes(l.t.Context(), registry.By{Actor: "servicing"}, registry.ReportScope{AsOf: date(asOf)}, reports...))(l.t)
}

func (l *lender) status(day string) *registry.Status {
	l.t.Helper()
	return must(l.Rollout("live").Status(l.t.Context(), date(day)))(l.t)
}

func firstDeclined(decisions []registry.Decision) string {
	for _, d := range decisions {
		if d.Decision == registry.Decline {
			return d.ID
		}
	}
	return ""
}

// scalar returns the one value of a query, as text.
func (l *lender) scalar(query string) string {
	l.t.Helper()
	return fmt.Sprint(must(l.registry.SQL(l.t.Context(), query, registry.SQLLimits{}))(l.t).Rows[0][0])
}

// withPromotion plays a rollout up to its promotion, with an override, an erasure and a token.
// It returns the decisions of the first month, and their loans' reports.
func (l *lender) withPromotion() ([]registry.Decision, []registry.Report) {
	t, ctx := l.t, l.t.Context()
	t.Helper()
	rollout := l.withModels().start(func(o *registry.RolloutOptions) { o.Policy.Amount, o.Policy.Control = "income", 0.05 })
	decisions, reports := l.lend(600, "2024-01-10")
	check(t, l.Override(ctx, on("2024-01-11"), firstDeclined(decisions), registry.Approve))
	l.report("2024-02-29", reports...)
	must(l.Approve(ctx, on("2024-03-01"), "pd@2"))(t)
	must(rollout.Promote(ctx, on("2024-03-05"), "pd@2", true))(t)
	l.lend(50, "2024-03-10")
	must(l.Erase(ctx, on("2024-03-11"), reports[0].ID))(t)
	must(l.registry.CreateToken(ctx, on("2024-03-12"), "auditor", registry.Reader, ""))(t)
	return decisions, reports
}

// withEverything goes on from withPromotion until every table has rows.
func (l *lender) withEverything() *lender {
	t, ctx, by := l.t, l.t.Context(), on("2024-03-12")
	t.Helper()
	decisions, reports := l.withPromotion()
	l.report("2024-02-29", reports[2], registry.Report{ID: reports[3].ID, Outcome: registry.OpenLoan})
	l.service("2024-02-29", reports[1].ID+",0,\n", partial)
	stray := must(l.Import(ctx, modeller, file("id,stray,outcome\nX1,1,bad\n"), registry.ImportOptions{ID: "id", Outcome: "outcome", Bad: []string{"bad"}}))(t)
	l.retract(stray.Event)
	l.registry.SetPartRows(1)
	must(l.Import(ctx, modeller, file("id,bureau\nA00001,700\nA00002,640\n"), registry.ImportOptions{ID: "id", AddColumns: true}))(t)
	l.registry.SetPartRows(100)
	people := l.Rollout("people")
	must(people.Start(ctx, by, registry.RolloutOptions{Arms: arms("pd@2"), Policy: champion.Policy{Gain: 1, Loss: 5, Window: 1, Person: "housing"}}))(t)
	must(people.Decide(ctx, by, l.applications(5, "2024-03-12")...))(t)
	must(l.SetRules(ctx, by, registry.RulesChange{FourEyes: registry.FourEyesStrict, Protected: []string{"noise"}}))(t)
	must(l.SetRules(ctx, by, registry.RulesChange{FourEyes: registry.FourEyesOff, Protected: []string{}}))(t)
	must(l.ApproveRules(ctx, registry.By{Actor: "second", At: by.At}, 0))(t)
	must(l.Redate(ctx, mender, registry.Redating{IDs: []string{decisions[1].ID}, Date: date("2024-01-09")}))(t)
	return l
}
