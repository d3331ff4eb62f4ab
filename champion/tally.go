package champion

import (
	"cmp"
	"slices"
	"time"
)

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
)

func (l Loan) financed() bool { return l == Open || l == Good || l == Bad }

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
	// see [Policy].Person. It is no evidence.
	Repeat bool
	// PolicyDeclined marks an application that the lender's own rules declined. No
	// arm had a say, so it is no evidence either.
	PolicyDeclined bool
	// Unsettled marks a referral that no override has answered. Its Loan is NoLoan.
	Unsettled bool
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

// add counts a group of applications that share their facts but for the amount.
func (t *Tally) add(s State, f Facts, group Sums) {
	t.count(s.Policy, f, group)
	if f.Repeat || f.PolicyDeclined {
		return
	}
	month := MonthOf(f.Date)
	t.Latest[month] = later(t.Latest[month], dayOf(f.Date))
	for i := range s.Arms {
		if weight := s.Arms[i].Weight; weight > 0 {
			traffic := t.Traffic[ArmMonth{month, i}]
			traffic.Expected += float64(group.Count) * weight
			t.Traffic[ArmMonth{month, i}] = traffic
		}
	}
}

// Move recounts an application after an outcome, a correction or an override.
func (t *Tally) Move(p Policy, before, after Facts) {
	t.count(p, before, p.sums(before.Amount).negated())
	t.count(p, after, p.sums(after.Amount))
}

func (t *Tally) count(p Policy, f Facts, group Sums) {
	if t.Cells == nil {
		t.Cells = map[Key]Sums{}
	}
	if t.Traffic == nil {
		t.Traffic = map[ArmMonth]Traffic{}
	}
	if t.Latest == nil {
		t.Latest = map[Month]time.Time{}
	}
	key, n := p.Key(f), group.Count
	drawn := ArmMonth{key.Month, f.Decision.Arm}
	traffic := t.Traffic[drawn]
	if f.PolicyDeclined {
		traffic.PolicyDeclined += n
		t.Traffic[drawn] = traffic
		return
	}
	if f.Decision.Refer {
		traffic.Referred += n
	}
	if f.Unsettled {
		traffic.Unsettled += n
	}
	if f.Repeat {
		traffic.Repeats += n
		t.Traffic[drawn] = traffic
		return
	}

	sums := t.Cells[key].plus(group)
	if sums == (Sums{}) {
		delete(t.Cells, key)
	} else {
		t.Cells[key] = sums
	}

	traffic.Drawn += n
	if f.Decision.Approve {
		traffic.Approved += n
	}
	if f.Decision.Control {
		traffic.Control += n
	}
	if f.Loan == Bad {
		traffic.Bad += n
	}
	t.Traffic[drawn] = traffic
}

type cell struct {
	Key
	Sums
}

// byMonth returns the cells that hold applications, in a fixed order so that
// sums over them do not depend on the order of the map.
func (t Tally) byMonth() [][]cell {
	sizes := map[Month]int{}
	for key := range t.Cells {
		sizes[key.Month]++
	}
	groups := map[Month][]cell{}
	for key, sums := range t.Cells {
		if sums.Count > 0 {
			// Subtraction can leave a sum a rounding error below zero.
			sums.Amount, sums.AmountSquared = max(sums.Amount, 0), max(sums.AmountSquared, 0)
			group := groups[key.Month]
			if group == nil {
				group = make([]cell, 0, sizes[key.Month])
			}
			groups[key.Month] = append(group, cell{key, sums})
		}
	}
	months := make([][]cell, 0, len(groups))
	for _, cells := range groups {
		slices.SortFunc(cells, compareCells)
		months = append(months, cells)
	}
	slices.SortFunc(months, func(a, b []cell) int { return cmp.Compare(a[0].Month, b[0].Month) })
	return months
}

func compareCells(a, b cell) int {
	switch {
	case a.ApprovedBy != b.ApprovedBy:
		return cmp.Compare(a.ApprovedBy, b.ApprovedBy)
	case a.ScoredBy != b.ScoredBy:
		return cmp.Compare(a.ScoredBy, b.ScoredBy)
	case a.Q != b.Q:
		return cmp.Compare(a.Q, b.Q)
	case a.ReferredBy != b.ReferredBy:
		return cmp.Compare(a.ReferredBy, b.ReferredBy)
	case a.R != b.R:
		return cmp.Compare(a.R, b.R)
	}
	return cmp.Compare(a.packed(), b.packed())
}

// packed combines the small fields of a key into one number, for sorting.
func (k Key) packed() int {
	packed := k.BadAge<<6 | int(k.Loan)<<3
	if k.Refer {
		packed |= 4
	}
	if k.Approve {
		packed |= 2
	}
	if k.Control {
		packed |= 1
	}
	return packed
}
