package loan

import "github.com/scorebook/scorebook/champion"

// Effect is what a fact did to the outcome that stood.
type Effect uint8

// The effects.
const (
	// Noted is the effect of a fact that gives no outcome by itself.
	Noted Effect = iota
	Repeated
	Recorded
	// Overruled is the effect of an outcome that is older than the one which stands.
	Overruled
)

// Account is what one loan's facts add up to, before anything is inferred from absence.
// One can serve loan after loan, since [Account.Fold] begins afresh.
type Account struct {
	applied   int64
	appliedIn champion.Month

	// stated is what reports have said. A servicer's row that is bad within the window counts as one.
	stated dated
	// shown is the result, if any, that the servicer's other rows add up to. It stands where stated is no
	// result. Unlike a report it can be withdrawn, since rows may come in any order.
	shown dated
	// hasStood has a bit for each outcome that has been stated, or that a report has replaced.
	hasStood uint
	// heard is the event of the last report or decision that was neither overruled nor older than the rows.
	heard int64

	rows    []row
	closing closing

	isAmendment bool
	// legacy holds the facts that an amendment has yet to inherit.
	legacy []Fact
}

// dated is a standing, with the business time of the write that brought it about.
type dated struct {
	Standing
	since int64
}

// Step is what one write did to a loan.
type Step struct {
	Write         *Write
	Facts         []Fact
	Before, After Standing
	// SaidBad is set if a servicer's row was bad within the window, and Overruled if any fact was.
	SaidBad, Overruled bool
}

// Fold applies a history's facts in order, and returns what then stands. It calls watch after those of each write.
func (a *Account) Fold(h *History, watch func(*Step)) Standing {
	a.begin(h, h.Applied)
	var step Step
	first := 0
	for i := range h.Facts {
		f := &h.Facts[i]
		if i == first {
			step = Step{Write: f.Write, Before: a.Standing()}
		}
		if f.Kind == Redated {
			a.refold(h, f.At, h.Facts[:i])
		}
		effect := a.apply(f)
		step.Overruled = step.Overruled || effect == Overruled
		step.SaidBad = step.SaidBad || f.Kind == Row && a.isBadInWindow(f)
		if i+1 == len(h.Facts) || h.Facts[i+1].Write.Event != f.Write.Event {
			step.Facts = h.Facts[first : i+1]
			step.After = a.Standing()
			watch(&step)
			first = i + 1
		}
	}
	return a.Standing()
}

// refold judges the facts so far by a corrected date of application.
func (a *Account) refold(h *History, applied int64, facts []Fact) {
	a.begin(h, applied)
	for i := range facts {
		a.apply(&facts[i])
	}
}

func (a *Account) begin(h *History, applied int64) {
	a.isAmendment = h.isAmendment
	a.legacy = h.inherited
	a.open(applied)
}

func (a *Account) open(applied int64) {
	*a = Account{applied: applied, appliedIn: monthOf(applied), rows: a.rows[:0], isAmendment: a.isAmendment, legacy: a.legacy}
}

// AppliedIn returns the month of the application, after any correction so far.
func (a *Account) AppliedIn() champion.Month { return a.appliedIn }

// Standing returns the outcome that stands.
func (a *Account) Standing() Standing { return a.standing().Standing }

// Due returns [Account.Standing] as it is stored, where a gap is a mark of doubt with the date of the last row.
func (a *Account) Due() Standing {
	standing := a.Standing()
	if standing.Gap == NoGap {
		return standing
	}
	at := max(a.applied, a.closing.at)
	if len(a.rows) > 0 {
		at = max(at, a.rows[len(a.rows)-1].at)
	}
	return Standing{At: at, Outcome: Open, Source: FromGap}
}

func (a *Account) standing() dated {
	if a.shown.Outcome != Unreported {
		return a.shown
	}
	standing := a.stated
	standing.Gap = a.shown.Gap
	return standing
}

// AwaitsInference reports whether what the write with an event inferred from absence can stand.
// An inference gives way to any result, and to any report or decision that came after it.
func (a *Account) AwaitsInference(event int64) bool {
	return !a.Standing().Outcome.IsResult() && a.heard <= event
}

func (a *Account) apply(f *Fact) Effect {
	switch f.Kind {
	case Report:
		return a.applyReport(f)
	case Row:
		return a.applyRow(f)
	case Listed, Concluded:
		return a.applyFormat2(f)
	case Declined:
		// Only an approval has an outcome. If it is approved again, it begins with a clean slate.
		a.open(a.applied)
		a.heard = f.Write.Event
	case Approved:
		if len(a.legacy) > 0 {
			a.inherit()
		}
		a.heard = f.Write.Event
	case NearMiss, Redated, Erased:
	}
	return Noted
}

func (a *Account) applyReport(f *Fact) Effect {
	// That a loan was open before a servicer's last word on it lifts no doubt which that word left.
	isOldNews := f.Outcome == Open && !f.Write.Correct && !a.Standing().Outcome.IsResult() && f.At < a.lastWordAt()
	if isOldNews && a.shown.Gap != NoGap {
		return Overruled
	}
	shown, heard := a.shown.Outcome, a.heard
	effect := a.state(Standing{Outcome: f.Outcome, At: max(f.At, dayOf(a.applied)), Source: f.Source}, f.Dated, f.Write)
	if effect == Overruled {
		return effect
	}
	a.hasStood |= 1 << shown
	if f.Outcome == Open {
		a.closing = closing{}
	}
	if isOldNews {
		a.heard = heard
	}
	return effect
}

// lastWordAt returns the day of the loan's last row, or its closing if that is later. It is 0 if there is no row.
func (a *Account) lastWordAt() int64 {
	if len(a.rows) == 0 {
		return a.closing.at
	}
	return max(a.closing.at, dayOf(a.rows[len(a.rows)-1].at))
}

// state takes an outcome that a report, or a bad row, states. Its rules keep an old file from undoing a correction.
func (a *Account) state(said Standing, isDated bool, w *Write) Effect {
	now := a.standing()
	next := dated{Standing: said, since: w.At}
	effect := Recorded
	switch {
	case said.Outcome == now.Outcome:
		if !replacesDate(said, now.Standing) {
			next = now
			effect = Repeated
		}
	case w.Correct:
	case said.Outcome == Open && now.Outcome != Unreported && said.At < dayOf(now.At):
		return Overruled // it was indeed open then
	case a.wasCorrected(said, isDated, now.since):
		return Overruled
	}
	a.stated = next
	a.stated.Gap = NoGap
	a.shown = dated{}
	a.hasStood |= 1 << said.Outcome
	a.heard = w.Event
	return effect
}

// replacesDate reports whether an outcome that is said again takes its new date.
// A bad loan keeps the earliest date ever given, and an open one the latest.
func replacesDate(said, standing Standing) bool {
	return said.Outcome == Bad && said.At < standing.At || said.Outcome == Open && said.At > standing.At
}

// wasCorrected reports whether an outcome is one that has been replaced, and is not dated after that correction.
func (a *Account) wasCorrected(said Standing, isDated bool, correctedAt int64) bool {
	isLater := isDated && dayOf(said.At) > correctedAt
	return a.hasStood&(1<<said.Outcome) != 0 && !isLater
}
