package loan

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/champion"
)

// row is a servicer's row that an account has kept.
type row struct {
	Arrears
	at int64
	// age counts the calendar months from the application to the row's date.
	age int32
	// onlyListed marks a row of which no more is known than whether it was late. See format2.go.
	onlyListed bool
	strayCode  bool
}

// mayHideLoss reports whether a row has a stray code, and arrears that were reset or frozen as those of a lost loan are.
func (r *row) mayHideLoss(previous *row, previousMay bool) bool {
	return r.strayCode && previous != nil && (previousMay || previous.mayBeLate()) && r.Days <= previous.Days
}

// compareRows orders rows by date. Of two on one date, the one that stands comes last:
// a row that gives the arrears outranks one that does not, and then the worse one stands.
func compareRows(a, b *row) int {
	if a.Month != b.Month {
		return cmp.Compare(a.Month, b.Month)
	}
	return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.rank(), b.rank()))
}

func (r *row) rank() int32 {
	const worst = 1 << 30
	switch {
	case r.WrittenOff:
		return worst
	case r.Suspect:
		return -2
	case r.Unknown:
		return -1
	}
	return r.Days
}

// replaces reports whether a row stands in place of the one before it, which it outranks on the same date.
func (r *row) replaces(before *row) bool {
	// Format 2 listed a loan as late in the very file from which it concluded that the loan was good.
	if r.onlyListed && before.isConcluded() {
		return false
	}
	return r.Month == before.Month && r.at == before.at
}

// closing is what the rows say of a loan's being closed.
type closing struct {
	// at is the earliest date given, or 0 while the loan is not closed.
	at     int64
	window int32
	// isBelieved is set once a row that is not suspect has said so.
	isBelieved bool
	// isRepayment is set once a file that marks its write-offs has said so, with no stray code.
	isRepayment bool
}

func (c *closing) add(f *Fact) {
	if c.at == 0 || f.ClosedAt < c.at {
		c.at = f.ClosedAt
		c.window = f.Window
	}
	c.isBelieved = c.isBelieved || !f.Suspect
	c.isRepayment = c.isRepayment || !f.Suspect && !f.StrayCode && f.Write.WriteOffsStated
}

func (a *Account) ageAt(at int64) int32 { return int32(monthOf(at) - a.appliedIn) }

// badAt returns the date on which a bad row says that its loan was bad.
func badAt(f *Fact) int64 {
	if f.WrittenOff && f.ClosedAt != 0 {
		return f.ClosedAt
	}
	return f.At
}

// isBadInWindow takes a row from before the application only of an amendment, whose loan may be older than it is.
func (a *Account) isBadInWindow(f *Fact) bool {
	return f.isBad() && (a.isAmendment || a.ageAt(f.At) >= 0) && a.ageAt(badAt(f)) <= f.Window
}

func (a *Account) applyRow(f *Fact) Effect {
	isBelieved := f.Month > f.Write.DoubtedMonth
	mayChangeResult := isBelieved && a.keepRow(f, false)
	switch {
	case a.isBadInWindow(f):
		bad := Standing{Outcome: Bad, At: max(badAt(f), a.applied), Source: FromArrears}
		if f.WrittenOff {
			bad.Source = FromWriteOff
		}
		if a.shown.Outcome == Bad {
			a.shown = dated{} // a date that was worked out gives way to one that was seen
		}
		return a.state(bad, true, f.Write)
	case mayChangeResult:
		return a.weighRows(f.Write)
	}
	return Noted
}

// keepRow adds a row, and reports whether the rows may now add up to something else.
func (a *Account) keepRow(f *Fact, onlyListed bool) (mayChangeResult bool) {
	r := row{Arrears: f.Arrears, at: f.At, age: a.ageAt(f.At), onlyListed: onlyListed, strayCode: f.StrayCode}
	place := len(a.rows)
	for place > 0 && compareRows(&a.rows[place-1], &r) > 0 {
		place--
	}
	isNewest := place == len(a.rows) && (place == 0 || a.rows[place-1].Month < r.Month)
	a.rows = slices.Insert(a.rows, place, r)
	before := a.closing
	if f.Closed {
		a.closing.add(f)
	}
	switch {
	case !isNewest || a.closing != before:
		return true
	case a.shown.Outcome != Unreported:
		return r.isBad()
	}
	return r.age >= r.Window || a.closing.at != 0 || a.shown.Gap != NoGap || r.strayCode
}

// weighRows lets the result that the rows add up to stand, unless a report outranks it.
func (a *Account) weighRows(w *Write) Effect {
	// A loan that has caught up stays bad: only a report of its own corrects that.
	if a.stated.Outcome.IsResult() {
		return Noted
	}
	shown := a.resultOfRows()
	switch {
	case shown.Outcome == a.shown.Outcome:
		a.shown.Standing = shown
		return Noted
	case shown.Outcome != Unreported && !w.Correct && a.wasCorrected(shown, true, a.stated.since):
		a.shown = dated{}
		return Overruled
	}
	a.shown = dated{Standing: shown, since: w.At}
	return Recorded
}

// resultOfRows goes through the rows in order of date, up to the first that settles the loan.
// A row that is bad within the window was stated when it came, so here it only shows arrears, as one from before the application does.
func (a *Account) resultOfRows() Standing {
	var previous *row
	mayBeLost := false // as of the previous row
	for i := range a.rows {
		r := &a.rows[i]
		isReplaced := i+1 < len(a.rows) && a.rows[i+1].replaces(r)
		isClosed := a.closing.at != 0 && (r.at >= dayOf(a.closing.at) || r.Closed)
		switch {
		case isReplaced:
			continue
		case r.isBad() && r.age > r.Window:
			return a.resultBefore(r)
		case isClosed:
			return a.resultOfClosing(previous, r, mayBeLost)
		case r.Closed:
			continue // a report has said since that the loan is open
		}
		mayBeLost = r.mayHideLoss(previous, mayBeLost)
		if r.age >= r.Window && r.isKnown() && !r.isBad() && !r.onlyListed && !mayBeLost {
			return a.resultAtWindowEnd(previous, r, a.rows[i+1:])
		}
		previous = r
	}
	if a.closing.at != 0 {
		return a.resultOfClosing(previous, &row{}, mayBeLost)
	}
	if mayBeLost {
		return Standing{Gap: StrayCodeAfterArrears}
	}
	return Standing{}
}

// resultOfClosing judges a closed loan by its last row while it was open, if any, and its first after that.
// A servicer often resets the arrears of a loan that it writes off, so the row before tells more.
func (a *Account) resultOfClosing(lastOpen, closed *row, mayBeLost bool) Standing {
	wasLate := mayBeLost || closed.Days > 0 || closed.WrittenOff
	if lastOpen != nil {
		wasLate = wasLate || lastOpen.mayBeLate()
	} else {
		wasLate = wasLate || closed.Unknown
	}
	if !a.closing.isBelieved {
		return Standing{Gap: ClosedOnSuspectRow}
	}
	if wasLate && !a.closing.isRepayment {
		return Standing{Gap: ClosedFromArrears}
	}
	if end := windowEnd(a.applied, int(a.closing.window)); a.closing.at >= end {
		return Standing{Outcome: Good, At: end, Source: FromArrears}
	}
	return Standing{Outcome: Good, At: max(a.closing.at, a.applied), Source: FromClosing}
}

// resultAtWindowEnd judges a loan by a row under the limit, in its window's last month or later. That makes it good,
// unless the row looks like an old or an emptied one, since its arrears did not grow, and the next row belies it.
func (a *Account) resultAtWindowEnd(previous, r *row, later []row) Standing {
	stoodStill := previous != nil && previous.Days > 0 && r.Days <= previous.Days
	if stoodStill && len(later) > 0 && later[0].age > later[0].Window {
		if result := a.resultBefore(&later[0]); result.Outcome == Bad {
			return result
		}
	}
	return Standing{Outcome: Good, At: windowEnd(a.applied, int(r.Window)), Source: FromArrears}
}

// daysPerMonth is how fast the arrears of a loan that pays nothing grow, where a servicer counts whole months.
const daysPerMonth = 30

// resultBefore judges a loan by a row after its window. Arrears grow no faster than
// time passes, so a loan that is late enough then had reached the limit within the window.
func (a *Account) resultBefore(r *row) Standing {
	lastMonth := a.appliedIn + champion.Month(r.Window)
	// The day less keeps a month of 31 days from hiding a loan whose servicer counts 30.
	daysSince := max(daysPerMonth*(r.age-r.Window), int32((r.at-lastDayOf(lastMonth))/microsPerDay)-1)
	overLimit := r.Days - daysSince - r.BadDays
	if overLimit < 0 {
		return Standing{Gap: BadAfterUnseenEnd}
	}
	wentBad := max(lastMonth-champion.Month(overLimit/daysPerMonth), a.appliedIn)
	return Standing{Outcome: Bad, At: max(lastDayOf(wentBad), a.applied), Source: FromArrears}
}

// rowIn returns the row that stands for a month, or nil.
func (a *Account) rowIn(month champion.Month) *row {
	for i := len(a.rows) - 1; i >= 0 && a.rows[i].Month >= month; i-- {
		if a.rows[i].Month == month {
			return &a.rows[i]
		}
	}
	return nil
}
