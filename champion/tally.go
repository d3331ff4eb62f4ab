package champion

import "time"

// MaxAmount is the largest amount that [Facts] may carry.
const MaxAmount = 1e15

// Loan is what became of an application. The numbers are stored and never change.
type Loan int

// The states of a loan. An override changes only this: to NoLoan if it
// declines, to Open if it approves.
const (
	NoLoan     Loan = iota // declined
	Open                   // approved, with no report yet
	Good                   // repaid through the window
	Bad                    // went bad
	NotTakenUp             // approved, but the applicant walked away
	InDoubt                // open, and reports hint at a loss, so that silence never makes it good
)

func (l Loan) financed() bool { return l == Open || l == Good || l == Bad || l == InDoubt }

// AtMaturity returns what a loan counts as once its month has matured. Open then means overdue.
func (p Policy) AtMaturity(l Loan) Loan {
	switch {
	case l == InDoubt:
		return Open
	case l == Open && p.UnreportedGood:
		return Good
	}
	return l
}

// Facts is what is known of one application.
type Facts struct {
	Date time.Time
	// Decision is as [State.Route] gave it, whatever was overridden later. The
	// draws and ArmProbability are not used.
	Decision Decision
	Loan     Loan
	// BadOn is the date on which a Bad loan went bad.
	BadOn time.Time
	// Amount, from 0 to MaxAmount, is used only where the policy names an amount.
	Amount float64
	// Repeat marks an application of someone whom the rollout had decided before;
	// see [Policy].Person. It is no evidence, though guardrails count its loan.
	Repeat bool
	// PolicyDeclined marks an application that the lender's own rules declined. No
	// arm had a say, so it is no evidence either.
	PolicyDeclined bool
	// Unsettled marks a referral that no override has answered. Its Loan is NoLoan.
	Unsettled bool
	// Superseded marks an application that an amendment has replaced. Its Loan is NoLoan.
	Superseded bool
	// Amends is nil unless the application is an amendment. Then it is the course that [State.Amend] returned.
	Amends *Course
}

// Key groups the applications that the evidence cannot tell apart.
type Key struct {
	Month                Month // of the application
	ScoredBy, ApprovedBy ArmSet
	ReferredBy           ArmSet
	Approve, Refer       bool // the verdict that the rollout gave; neither for a decline
	// Control marks an approval that the control group gave against the arm drawn.
	Control bool
	// Q is the probability of approval, and R that of referral.
	Q, R float64
	Loan Loan
	// BadAge is the [Age] of a Bad loan when it went bad, at most the window; else 0.
	BadAge int
	Kind   CellKind
}

// Key returns the key under which an application is counted.
func (p Policy) Key(f Facts) Key {
	d := f.Decision
	key := Key{
		Month: MonthOf(f.Date), ScoredBy: d.ScoredBy, ApprovedBy: d.ApprovedBy, Approve: d.Approve,
		Control: d.Control && !d.ApprovedBy.Has(d.Arm), Q: d.ApprovalProbability, Loan: f.Loan,
		ReferredBy: d.ReferredBy, Refer: d.Refer, R: d.ReferralProbability,
	}
	if f.Loan == Bad {
		key.BadAge = min(Age(f.Date, f.BadOn), p.Window)
	}
	switch {
	case f.Repeat || f.PolicyDeclined:
		key.Kind = bookOnlyCell
	case f.Amends != nil:
		key.Kind = amendmentCell
		return f.Amends.restate(key)
	case f.Superseded:
		key.Kind = supersededCell
	}
	return key
}

// Sums are the totals of the applications under one [Key].
type Sums struct {
	Count         int64
	Amount        float64
	AmountSquared float64
}

// sums returns the totals of one application.
func (p Policy) sums(amount float64) Sums {
	if p.Amount == "" {
		amount = 1
	}
	return Sums{1, amount, amount * amount}
}

func (s Sums) plus(other Sums) Sums {
	return Sums{s.Count + other.Count, s.Amount + other.Amount, s.AmountSquared + other.AmountSquared}
}

func (s Sums) negated() Sums { return Sums{-s.Count, -s.Amount, -s.AmountSquared} }

// ArmMonth names one arm in one month of applications.
type ArmMonth struct {
	Month Month
	Arm   int
}

// Traffic counts the applications that drew one arm.
type Traffic struct {
	Drawn int64
	// Approved, Control and Bad are parts of Drawn. Approved is by the rollout's verdict.
	Approved, Control, Bad int64
	// Expected is the sum of the arm's weight over all applications.
	Expected float64
	// Repeats counts the repeat applications that drew the arm. They are no part of Drawn.
	Repeats int64
	// PolicyDeclined is no part of Drawn either.
	PolicyDeclined int64
	// Referred counts the referrals, repeats included, and Unsettled those of them that still wait.
	Referred, Unsettled int64
	// Amendments counts those that the arm decided. They are no part of Drawn, though their bad loans are of Bad.
	Amendments int64
	// Unscored counts the applications, whichever arm they drew, that this arm could not score as a shadow.
	Unscored int64
}

// Tally holds the running sums from which [Review] works. The zero value is
// empty. To keep one in a database, apply Add and Move to an empty Tally, add
// its Cells and Traffic (which may be negative) to the stored ones, and keep
// the greater Latest.
type Tally struct {
	Cells   map[Key]Sums
	Traffic map[ArmMonth]Traffic
	// Latest is the day of each month's last application.
	Latest map[Month]time.Time
}

// Add counts a new application, which s routed.
func (t *Tally) Add(s State, f Facts) { t.add(s, f, s.Policy.sums(f.Amount)) }

// Remove takes out an application that s routed. A month's latest day never goes back.
func (t *Tally) Remove(s State, f Facts) { t.add(s, f, s.Policy.sums(f.Amount).negated()) }

// add counts a group of applications that share their facts but for the amount.
func (t *Tally) add(s State, f Facts, group Sums) {
	t.count(s.Policy, f, group)
	if f.Repeat || f.PolicyDeclined {
		return
	}
	month := MonthOf(f.Date)
	t.Latest[month] = later(t.Latest[month], dayOf(f.Date))
	if f.Amends != nil {
		return // it made no draw
	}
	unscored := s.Scored() &^ f.Decision.ScoredBy
	for i := range s.Arms {
		weight := s.Arms[i].Weight
		if weight == 0 && !unscored.Has(i) {
			continue
		}
		traffic := t.Traffic[ArmMonth{month, i}]
		traffic.Expected += float64(group.Count) * weight
		if unscored.Has(i) {
			traffic.Unscored += group.Count
		}
		t.Traffic[ArmMonth{month, i}] = traffic
	}
}

// Move recounts an application after an outcome, a correction, an override or an amendment.
func (t *Tally) Move(p Policy, before, after Facts) {
	t.count(p, before, p.sums(before.Amount).negated())
	t.count(p, after, p.sums(after.Amount))
}

// Merge adds the sums of another tally, or of a change to one.
func (t *Tally) Merge(other Tally) {
	t.makeMaps()
	for key, sums := range other.Cells {
		t.addToCell(key, sums)
	}
	for key, traffic := range other.Traffic {
		t.Traffic[key] = t.Traffic[key].plus(traffic)
	}
	for month, latest := range other.Latest {
		t.Latest[month] = later(t.Latest[month], latest)
	}
}

func (t *Tally) makeMaps() {
	if t.Cells == nil {
		t.Cells = map[Key]Sums{}
	}
	if t.Traffic == nil {
		t.Traffic = map[ArmMonth]Traffic{}
	}
	if t.Latest == nil {
		t.Latest = map[Month]time.Time{}
	}
}

func (t *Tally) count(p Policy, f Facts, group Sums) {
	t.makeMaps()
	key := p.Key(f)
	drawn := ArmMonth{key.Month, f.Decision.Arm}
	t.Traffic[drawn] = t.Traffic[drawn].with(f, group.Count)
	switch {
	case key.Kind == bookOnlyCell && !f.Loan.financed(), key.Kind == amendmentCell && f.Superseded:
		return
	case key.Kind == supersededCell && p.Amount != "":
		group = Sums{Count: group.Count}
	}
	t.addToCell(key, group)
}

func (t *Tally) addToCell(key Key, change Sums) {
	sums := t.Cells[key].plus(change)
	if sums == (Sums{}) {
		delete(t.Cells, key)
	} else {
		t.Cells[key] = sums
	}
}

// with adds n applications that drew the arm.
func (t Traffic) with(f Facts, n int64) Traffic {
	if f.PolicyDeclined {
		t.PolicyDeclined += n
		return t
	}
	if f.Decision.Refer {
		t.Referred += n
	}
	if f.Unsettled {
		t.Unsettled += n
	}
	if f.Repeat {
		t.Repeats += n
		return t
	}
	if f.Loan == Bad {
		t.Bad += n
	}
	if f.Amends != nil {
		t.Amendments += n
		return t
	}
	t.Drawn += n
	if f.Decision.Approve {
		t.Approved += n
	}
	if f.Decision.Control {
		t.Control += n
	}
	return t
}

func (t Traffic) plus(other Traffic) Traffic {
	t.Drawn += other.Drawn
	t.Approved += other.Approved
	t.Control += other.Control
	t.Bad += other.Bad
	t.Expected += other.Expected
	t.Repeats += other.Repeats
	t.PolicyDeclined += other.PolicyDeclined
	t.Referred += other.Referred
	t.Unsettled += other.Unsettled
	t.Amendments += other.Amendments
	t.Unscored += other.Unscored
	return t
}
