package monitor

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

var runs = flag.Int("runs", 0, "play this many rollouts in each situation of TestMeasureAlarms")

// A situation is a rollout in the benchmark world of docs/reference/routing.md. Its four arms are
// default cards, fitted anew in each run, and its weights follow real reviews.
type situation struct {
	historyRows, applications, months int
	// riskFactor multiplies the p_bad of applications from changeMonth on. Where it
	// does, the rollout has a guardrail of 10%, which the arms keep until then.
	riskFactor float64
}

const changeMonth = 12 // counted from 0

var (
	trueEffects = []float64{0.7, 0.6, 0.5, 0.4, 0.3, 0.3}
	armFeatures = [][]string{{"0", "1", "2", "3"}, {"0", "1", "2", "3", "4", "5"}, {"0", "1", "2", "3", "4"}, {"1", "2", "3", "4", "5"}}
)

type simulatedArm struct {
	*Watcher
	columns []int
	values  []scorecard.Value
	// counts holds, for each month, the applications in each bin of each histogram.
	counts [][]float64
	health Health
}

// countLatestMonths leaves the latest three months in the histograms, and scores each application only once.
func (a *simulatedArm) countLatestMonths(newest []simulatedApplication) {
	var bins []*float64
	for _, h := range append(a.features, a.score) {
		for i := range h.counts {
			h.counts[i].Actual, bins = 0, append(bins, &h.counts[i].Actual)
		}
	}
	latest := a.NewApplications()
	for _, application := range newest {
		values := a.pick(application.x)
		latest.Add(values, a.card.Score(values))
	}
	a.AddLatest(latest)
	month := make([]float64, len(bins))
	for i, bin := range bins {
		month[i] = *bin
		for _, earlier := range a.counts[max(0, len(a.counts)-2):] {
			*bin += earlier[i]
		}
	}
	a.counts = append(a.counts, month)
}

func (a *simulatedArm) pick(x []float64) []scorecard.Value {
	a.values = a.values[:0]
	for _, column := range a.columns {
		a.values = append(a.values, scorecard.Number(x[column]))
	}
	return a.values
}

type simulatedApplication struct {
	x      []float64
	scores []champion.Score
	// facts are as reported so far. The loan goes bad at badAge, or never if that is 0.
	facts  champion.Facts
	badAge int
}

type simulatedLender struct {
	situation
	t       *testing.T
	random  *rand.Rand
	arms    []*simulatedArm
	state   champion.State
	inputs  champion.Inputs
	byMonth [][]simulatedApplication
}

func (l *simulatedLender) applicant(riskFactor float64) (a simulatedApplication) {
	logit := -2.2
	for _, effect := range trueEffects {
		x := l.random.NormFloat64()
		a.x, logit = append(a.x, x), logit+effect*x
	}
	if l.random.Float64() < riskFactor/(1+math.Exp(-logit)) {
		a.badAge = 3 + l.random.IntN(10)
	}
	return a
}

func (l *simulatedLender) check(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func newSimulatedLender(t *testing.T, s situation, seed uint64) *simulatedLender {
	l := &simulatedLender{situation: s, t: t, random: rand.New(rand.NewPCG(seed, uint64(s.historyRows)))}
	l.inputs = champion.Inputs{History: make([]float64, 13), Revision: champion.LatestRevision()}
	history := &fitting.Dataset{}
	for i := range trueEffects {
		history.Columns = append(history.Columns, fitting.Column{Name: strconv.Itoa(i), Type: scorecard.Numeric})
	}
	var rows [][]float64
	for range s.historyRows {
		a, label := l.applicant(1), fitting.Good
		if a.badAge > 0 {
			label = fitting.Bad
			l.inputs.History[a.badAge]++
		}
		rows, history.Labels = append(rows, a.x), append(history.Labels, label)
		for i, x := range a.x {
			history.Columns[i].Numbers = append(history.Columns[i].Numbers, x)
		}
	}
	policy := champion.DefaultPolicy(1, 5)
	if s.riskFactor != 1 {
		policy.MaxBadRate = 0.1
	}
	var arms []champion.Arm
	for i, features := range armFeatures {
		fit, err := fitting.Fit(t.Context(), history, fitting.Options{Features: features, Holdout: 0.2, Seed: seed})
		l.check(err)
		arm, card := &simulatedArm{}, fit.Models[0].Card
		for _, f := range card.Definition().Features {
			arm.columns = append(arm.columns, int(f.Name[0]-'0'))
		}
		approves := func(s champion.Score) bool { return s.PBad < policy.BreakEven() }
		baseline, err := NewBaseline(card, approves)
		l.check(err)
		part := baseline.NewPart()
		for row, label := range history.Labels {
			part.Add(arm.pick(rows[row]), 1, label)
		}
		baseline.Merge(part)
		arm.Watcher, err = baseline.Watcher(Development)
		l.check(err)
		l.arms, arms = append(l.arms, arm), append(arms, champion.Arm{Model: fmt.Sprint("pd@", i+1)})
	}
	var err error
	l.state, err = champion.Start(policy, arms, nil)
	l.check(err)
	return l
}

func (l *simulatedLender) lend(date time.Time, riskFactor float64) {
	month := make([]simulatedApplication, l.applications)
	for i := range month {
		a := l.applicant(riskFactor)
		for _, arm := range l.arms {
			points := arm.card.Score(arm.pick(a.x))
			a.scores = append(a.scores, champion.Score{Points: points, PBad: arm.card.PBad(points)})
		}
		decision, err := l.state.Route([]byte("secret"), strconv.FormatUint(l.random.Uint64(), 36), a.scores)
		l.check(err)
		a.facts = champion.Facts{Date: date, Decision: decision}
		if decision.Approve {
			a.facts.Loan, a.facts.BadOn = champion.Open, date.AddDate(0, a.badAge, 0)
			// The watchers are told the future here, and must keep to what the evidence says has been reported.
			eventual := a.facts
			if a.badAge > 0 {
				eventual.Loan = champion.Bad
			}
			for i, arm := range l.arms {
				arm.AddLoan(a.scores[i], LoanOf(&eventual))
			}
		}
		l.inputs.Tally.Add(l.state, a.facts)
		month[i] = a
	}
	l.byMonth = append(l.byMonth, month)
}

// report sends the outcomes of the latest month, and gives the watchers the loans that matured in it.
func (l *simulatedLender) report() {
	window := l.state.Policy.Window
	for age := range min(window+1, len(l.byMonth)) {
		for _, a := range l.byMonth[len(l.byMonth)-1-age] {
			if a.facts.Loan != champion.Open {
				continue
			}
			after, dueAge := a.facts, window
			after.Loan = champion.Good
			if a.badAge > 0 {
				after.Loan, dueAge = champion.Bad, a.badAge
			}
			if age == dueAge {
				l.inputs.Tally.Move(l.state.Policy, a.facts, after)
			}
			for i := 0; age == window && i < len(l.arms); i++ {
				matured := LoanOf(&after)
				matured.Matured = true
				l.arms[i].AddLoan(a.scores[i], matured)
			}
		}
	}
}

// look reviews the rollout and monitors it, and returns the names of the checks in breach.
func (l *simulatedLender) look(date time.Time) (breaches []string) {
	l.inputs.Date, l.inputs.Complete = date, date
	result, err := champion.Review(l.state, l.inputs)
	l.check(err)
	checks := append(Routing(l.state, result.Evidence), Outcomes(result.Evidence))
	l.state = result.Next
	for _, arm := range l.arms {
		arm.countLatestMonths(l.byMonth[len(l.byMonth)-1])
		arm.health, err = arm.Health("", result.Evidence, DefaultLimits)
		l.check(err)
		checks = append(checks, arm.health.Checks()...)
	}
	for _, check := range checks {
		if check.Level == Breach && !slices.Contains(breaches, check.Name) {
			breaches = append(breaches, check.Name)
		}
	}
	return breaches
}

// watchMonthly looks at the end of each month, and returns the first month in which each check
// was in breach. Where risk changes, months count from the change, which is month 1.
// It then passes over those before, and stops once the young loans and the guardrail have both shown it.
func (l *simulatedLender) watchMonthly() (firstBreach map[string]int) {
	firstBreach = map[string]int{}
	for month := range l.months {
		start, riskFactor, counted := time.Date(2020, time.Month(1+month), 1, 0, 0, 0, 0, time.UTC), 1.0, month+1
		if l.riskFactor != 1 {
			counted -= changeMonth
		}
		if month >= changeMonth {
			riskFactor = l.riskFactor
		}
		l.lend(start.AddDate(0, 0, 14), riskFactor)
		l.report()
		for _, check := range l.look(start.AddDate(0, 1, -1)) {
			if counted > 0 && firstBreach[check] == 0 {
				firstBreach[check] = counted
			}
		}
		if firstBreach[CheckYoungLoans] > 0 && firstBreach[CheckGuardrail] > 0 {
			break
		}
	}
	return firstBreach
}

func TestASteadyRolloutPassesAndADoubledBadRateIsSeenEarly(t *testing.T) {
	if breaches := newSimulatedLender(t, situation{5000, 1500, 24, 1}, 1).watchMonthly(); len(breaches) > 0 {
		t.Errorf("with no change, these checks breached in these months: %v", breaches)
	}
	breaches := newSimulatedLender(t, situation{5000, 3000, changeMonth + 6, 2}, 1).watchMonthly()
	if checks := slices.Sorted(maps.Keys(breaches)); !slices.Equal(checks, []string{CheckGuardrail, CheckYoungLoans}) {
		t.Errorf("six months after risk doubled, the breaches are %v; want the guardrail and the young loans", breaches)
	}
}

// TestMeasureAlarms prints the figures in docs/evidence/monitoring.md.
func TestMeasureAlarms(t *testing.T) {
	if *runs == 0 {
		t.Skip("this takes minutes; give -runs 100 and -v to measure")
	}
	for _, s := range []situation{
		{3000, 3000, 36, 1}, {5000, 3000, 36, 1}, {20000, 3000, 36, 1}, {5000, 300, 36, 1},
		{5000, 3000, 36, 2}, {5000, 300, 36, 2},
	} {
		t.Run(fmt.Sprintf("%d rows, %d a month, risk times %v", s.historyRows, s.applications, s.riskFactor), func(t *testing.T) {
			breached, months, badRatios := 0, map[string][]int{}, make([]float64, len(armFeatures))
			for run := range uint64(*runs) {
				l := newSimulatedLender(t, s, 1000+run)
				firstBreach := l.watchMonthly()
				breached += min(len(firstBreach), 1)
				for check, month := range firstBreach {
					months[check] = append(months[check], month)
				}
				for i, arm := range l.arms {
					all := arm.health.Calibration.Overall
					badRatios[i] += all.Observed / all.Predicted / float64(*runs)
				}
			}
			t.Logf("%d of %d runs breach; each arm's matured bad rate over its predicted one averages %.2f", breached, *runs, badRatios)
			for _, check := range slices.Sorted(maps.Keys(months)) {
				found := slices.Sorted(slices.Values(months[check]))
				withinSix, _ := slices.BinarySearch(found, 7)
				t.Logf("%s: %d runs, %d by month 6; median month %d, latest %d", check, len(found), withinSix, found[len(found)/2], found[len(found)-1])
			}
		})
	}
}
