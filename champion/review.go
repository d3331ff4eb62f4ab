package champion

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
)

// Inputs is what a [Review] reads. Only the UTC day of a date matters.
type Inputs struct {
	Tally Tally
	// Date is the business date. One before the last review counts as that review's.
	Date time.Time
	// Complete is the latest date through which outcome reports are complete,
	// or zero before the first report.
	Complete time.Time
	// ReportLag is how many months bad loans take to be reported. As early
	// evidence, every month of applications counts as that much younger.
	ReportLag int
	// MaturityLag is how many months after their window's end bad loans are still
	// being reported. Every month of applications matures that much later.
	MaturityLag int
	// TakeUpKnown says that a servicer's files show which approvals became loans.
	// Without it, see [ArmEvidence].Doubt.
	TakeUpKnown bool
	// History counts the bads of imported loans by their [Age] on going bad.
	// Give only loans old enough to have run a whole window. Ages past the window are ignored.
	History []float64
	// NoNewReport marks a review prompted by new applications. Guardrails
	// apply, but weights and promotions wait until another month has matured.
	NoNewReport bool
	// Revision selects how the review reads reports and applies its safeguards. Give [LatestRevision] for
	// a new review. To replay a stored one, give the revision that it recorded.
	Revision int
	// Brief saves time by leaving out of the Evidence what only people read: the money, the
	// horizon, the outlook, the summary and the advice. The review does just the same.
	Brief bool
}

// LatestRevision returns the newest revision of [Review]; release 1's is 0. A revision
// mends faults, so it applies at once to every rollout.
func LatestRevision() int { return 2 }

// ChangeKind names something that a review did.
type ChangeKind string

// The kinds of change.
const (
	ArmSuspended ChangeKind = "arm_suspended"
	AutoPromoted ChangeKind = "auto_promoted"
	WeightsMoved ChangeKind = "weights_moved"
)

// Change is one thing that a review did, and why.
type Change struct {
	Kind ChangeKind `json:"kind"`
	// Arm is the position of the arm suspended or promoted, or -1.
	Arm    int    `json:"arm"`
	Reason string `json:"reason"`
}

// Result is the outcome of a [Review].
type Result struct {
	// Evidence describes the State given, before any change.
	Evidence Evidence `json:"evidence"`
	// Next is the State to keep. Without Changes it differs from the State
	// given at most in its anchors and LastReview.
	Next    State    `json:"next"`
	Changes []Change `json:"changes"`
}

// Review weighs the evidence and applies the policy: it suspends challengers
// that break a guardrail, promotes if the policy allows, and moves
// the weights. It changes only a running rollout. To show a status, use the
// Evidence and discard the rest.
//
// Weights step from where they stood when the month's first review began, so
// they depend on the tally and the date, and not on the number of reviews.
func Review(s State, in Inputs) (Result, error) {
	if err := s.Validate(); err != nil {
		return Result{}, err
	}
	cs, date, complete, err := in.read(s)
	if err != nil {
		return Result{}, err
	}
	belief := cs.estimate(s)
	ranked, proofs := belief.rank(s.live()), cs.proofs(s)

	e := Evidence{Date: date, Complete: complete, Arms: cs.describe(s), Timing: cs.timing, Control: cs.controlGroup(in.Tally)}
	e.ReportLag, e.MaturityLag = in.ReportLag, in.MaturityLag
	e.addMonths(cs)
	e.countLeftOut(in.Tally)
	e.checkTraffic(in.Tally)
	for arm := range ranked.informed.all() {
		e.Arms[arm].ProbabilityBest = &ranked.best[arm]
		if e.earlyMonths() > 0 && arm != s.Champion() {
			e.Arms[arm].EarlyLift = &belief.lift[arm]
		}
	}
	e.WeightRule = s.Policy.weightRule()
	e.Warnings = e.warn(s)
	if in.Revision >= 1 {
		if !in.TakeUpKnown {
			e.Warnings = append(e.Warnings, e.doubtSilence(s, cs)...)
		}
		e.addYoungLifts(s, cs)
	}
	if !in.Brief {
		e.Money = cs.money(s)
		e.Horizon = cs.horizon(MonthOf(date))
		if in.Revision >= 1 {
			e.addOutlook(s, cs, belief, proofs)
		}
		e.summarise(s)
		e.advise(s)
	}

	r := Result{Evidence: e, Next: s.clone()}
	if s.Status != Running {
		return r, nil
	}
	r.suspend(cs)
	if in.NoNewReport && !e.maturedSince(s.LastReview) {
		return r, nil
	}
	if MonthOf(date) > MonthOf(s.LastReview) {
		r.Next.reanchor()
	}
	r.Next.LastReview = date
	if s.Policy.AutoPromote && r.promote() {
		// Move the weights in this same review, against the new champion. Otherwise
		// sending the same reports again would move them.
		belief = cs.estimate(r.Next)
	}
	if len(r.Changes) > 0 {
		ranked, proofs = belief.rank(r.Next.live()), cs.proofs(r.Next)
	}
	ranked.keepChampionShare(r.Next, proofs)
	r.moveWeights(ranked)
	return r, nil
}

// read checks the inputs and returns the cohorts with the two dates in force.
func (in Inputs) read(s State) (cs cohorts, date, complete time.Time, err error) {
	if in.Date.IsZero() {
		return cs, date, complete, fault.Invalid("a review needs a business date")
	}
	if in.Revision < 0 || in.Revision > LatestRevision() {
		return cs, date, complete, fault.Invalid("revision %d of the review is unknown to this build; upgrade it", in.Revision)
	}
	if lag := min(in.ReportLag, in.MaturityLag); lag < 0 {
		return cs, date, complete, fault.Invalid("the lag of reports is %d months; give 0 or more", lag)
	}
	for age, bads := range in.History {
		if !(bads >= 0) || math.IsInf(bads, 0) {
			return cs, date, complete, fault.Invalid("the history has %v bads at age %d; give a count", bads, age)
		}
	}
	for key, sums := range in.Tally.Cells {
		known := key.ScoredBy>>uint(len(s.Arms)) == 0 && (key.ApprovedBy|key.ReferredBy)&^key.ScoredBy == 0
		finite := math.Abs(sums.Amount)+math.Abs(sums.AmountSquared) < 1e100
		if !known || !finite || !(key.Q >= 0 && key.Q <= 1 && key.R >= 0 && key.R <= 1) {
			return cs, date, complete, fmt.Errorf("the tally does not fit this rollout of %d arms: it holds %+v under %+v",
				len(s.Arms), sums, key)
		}
	}
	date, complete = later(dayOf(in.Date), s.LastReview), dayOf(in.Complete)
	if complete.After(date) {
		complete = date
	}
	return readCohorts(s, in, date, complete), date, complete, nil
}

func (e *Evidence) addMonths(cs cohorts) {
	e.Months = make([]MonthEvidence, len(cs.months))
	var young monthRange
	for i, m := range cs.months {
		e.Months[i] = m.MonthEvidence
		if m.Maturity != Matured && cs.guarded().months[i].Counts > 0 {
			young.extendTo(m.Month)
		}
		e.Applications += m.Applications
		e.Overdue += m.Overdue
		if e.NextMatures.IsZero() && m.Matures.After(e.Date) {
			e.NextMatures = m.Matures
		}
	}
	e.YoungMonths = young.String()
}

func (e *Evidence) countLeftOut(tally Tally) {
	for key, sums := range tally.Cells {
		if key.Loan == NotTakenUp {
			e.NotTakenUp += sums.Count
		}
	}
	for _, traffic := range tally.Traffic {
		e.Repeats += traffic.Repeats
		e.PolicyDeclined += traffic.PolicyDeclined
		e.Referred += traffic.Referred
		e.Unsettled += traffic.Unsettled
	}
}

func (e Evidence) maturedSince(day time.Time) bool {
	return slices.ContainsFunc(e.Months, func(m MonthEvidence) bool {
		return m.Maturity == Matured && m.Matures.After(day)
	})
}

// promote makes a champion of the promotable challenger with the highest lower
// bound. It passes over held and capped arms, whose traffic a person has limited, and
// waits while the traffic check casts doubt on the log.
func (r *Result) promote() bool {
	winner, arms := -1, r.Evidence.Arms
	for i, arm := range r.Next.Arms {
		free := arm.Role == Challenger && !arm.Held && arm.Cap == 0
		if free && arms[i].Promotable && arms[i].Doubt == "" && (winner < 0 || arms[i].Lift.Low > arms[winner].Lift.Low) {
			winner = i
		}
	}
	if winner < 0 || !r.Evidence.TrafficOK {
		return false
	}
	old := r.Next.Champion()
	r.Next.Former = append(r.Next.Former, old)
	r.Next.makeChampion(winner)
	r.Changes = append(r.Changes, Change{AutoPromoted, winner, fmt.Sprintf(
		"%s was promoted: its lift over %s is %s per application", r.Next.Name(winner), r.Next.Name(old), arms[winner].Lift)})
	return true
}
