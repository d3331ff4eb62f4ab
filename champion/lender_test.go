package champion

import (
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

// TestMain fixes the seed of the property tests, unless -rapid.seed gives another.
func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	m.Run()
}

const january Month = 2025 * 12

// endOf returns the last day of a month counted from January 2025.
func endOf(month int) time.Time { return (january + Month(month)).lastDay() }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %v, want %v within %v", what, got, want, tolerance)
	}
}

func weightsOf(s State) []float64 {
	var weights []float64
	for _, arm := range s.Arms {
		weights = append(weights, arm.Weight)
	}
	return weights
}

func wantWeights(t rapid.TB, s State, want ...float64) {
	t.Helper()
	if diff := cmp.Diff(want, weightsOf(s)); diff != "" {
		t.Errorf("weights (-want +got):\n%s", diff)
	}
}

func roundTrip[T any](t rapid.TB, value T) {
	t.Helper()
	var back T
	if err := json.Unmarshal(must(json.Marshal(value)), &back); err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(value, back); diff != "" {
		t.Errorf("JSON changed the value:\n%s", diff)
	}
}

// windowOf returns release 1's default policy with the given window.
func windowOf(months int) Policy {
	policy := adaptiveWindowOf(months)
	policy.WeightRule, policy.Floor = 0, 0.05
	return policy
}

// adaptiveWindowOf returns the default policy with the given window.
func adaptiveWindowOf(months int) Policy {
	policy := DefaultPolicy(1, 5)
	policy.Window = months
	return policy
}

// cutoffs returns arms of one model that approve up to each p_bad.
func cutoffs(limits ...float64) []Arm {
	var arms []Arm
	for _, limit := range limits {
		arms = append(arms, Arm{Model: "pd@1", Cutoff: Cutoff{MaxPBad: new(limit)}})
	}
	return arms
}

// valueOf is the true value of a cut-off where p_bad is uniform from 0 to worst.
func valueOf(limit, worst float64) float64 { return (limit - 3*limit*limit) / worst }

// A lender drives a rollout through the public API, one application at a time.
// Every arm knows the true p_bad, which is uniform from 0 to worst.
type lender struct {
	State
	tally   Tally
	random  *rand.Rand
	secret  []byte
	worst   float64
	history []float64
	files   []*file
	// decided counts the applications, and revision is that of the reviews.
	decided, revision int
	// stress multiplies the risk that the arms know, and no bad shows before firstBadAge.
	stress      float64
	firstBadAge int
}

// A file is one application, with the outcome that a loan to it would have.
type file struct {
	Facts
	pBad  float64
	badOn time.Time // zero if it would be good
}

func newLender(seed uint64, policy Policy, arms []Arm, weights []float64) *lender {
	return &lender{
		State: must(Start(policy, arms, weights)), worst: 0.5, stress: 1, firstBadAge: 1,
		random: rand.New(rand.NewPCG(seed, 7)), secret: strconv.AppendUint(nil, seed, 10),
	}
}

func (l *lender) decide(month, n int) []*file {
	first, scores := len(l.files), make([]Score, len(l.Arms))
	start := (january + Month(month)).Start()
	for range n {
		f := &file{pBad: l.worst * l.random.Float64()}
		f.Date, f.Amount = start.AddDate(0, 0, l.random.IntN(28)), 500+1000*l.random.Float64()
		if l.random.Float64() < l.stress*f.pBad {
			f.badOn = f.Date.AddDate(0, l.firstBadAge+l.random.IntN(l.Policy.Window-l.firstBadAge+1), 0)
		}
		for i := range scores {
			scores[i].PBad = f.pBad
		}
		f.Decision = must(l.Route(l.secret, strconv.Itoa(l.decided), scores))
		l.decided++
		if f.Decision.Approve {
			f.Loan = Open
		}
		l.tally.Add(l.State, f.Facts)
		l.files = append(l.files, f)
	}
	return l.files[first:]
}

func (l *lender) set(f *file, loan Loan) {
	before := f.Facts
	f.Loan, f.BadOn = loan, f.badOn
	l.tally.Move(l.Policy, before, f.Facts)
}

// report records what is known of the files by a date: bads as they happen,
// goods when their window ends.
func (l *lender) report(files []*file, date time.Time) {
	for _, f := range files {
		switch {
		case !f.Loan.financed():
		case !f.badOn.IsZero() && !f.badOn.After(date):
			l.set(f, Bad)
		case !l.Policy.WindowEnd(f.Date).After(date):
			l.set(f, Good)
		}
	}
}

// review also holds a brief review to the full one, so that every test tries that.
func (l *lender) review(date time.Time) Result {
	in := Inputs{Tally: l.tally, Date: date, Complete: date, History: l.history, Revision: l.revision}
	result := must(Review(l.State, in))
	in.Brief = true
	brief := must(Review(l.State, in))
	if diff := cmp.Diff(result.Next, brief.Next) + cmp.Diff(result.Changes, brief.Changes); diff != "" {
		panic("a brief review does otherwise:\n" + diff)
	}
	l.State = result.Next
	return result
}

// run decides a month's applications, then reports and reviews on its last day.
func (l *lender) run(month, n int) Result {
	l.decide(month, n)
	return l.closeMonth(month)
}

func (l *lender) closeMonth(month int) Result {
	l.report(l.files, endOf(month))
	return l.review(endOf(month))
}
