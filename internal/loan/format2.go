package loan

import (
	"math"

	"github.com/scorebook/scorebook/champion"
)

// Formats 1 and 2 did not keep a servicer's rows. They kept the outcome that each loan's rows gave, and
// format 2 also kept which loans were listed in each month, and whether they were late at all.
// This file turns those into facts.

// ListedFact returns the fact that a file of format 2 listed a loan in a month.
func ListedFact(w *Write, month champion.Month, late bool) Fact {
	// The row's own date was not kept. That of its file orders it among the month's rows.
	f := Fact{Write: w, Kind: Listed, At: lastDayOf(month)}
	if monthOf(w.At) == month {
		f.At = w.At
	}
	f.Arrears = Arrears{Month: month, BadDays: math.MaxInt32, Window: math.MaxInt32}
	if late {
		f.Days = 1
	}
	return f
}

// OutcomeFact returns the fact behind an outcome that was stored as it came: by an import, or by formats
// 1 and 2. Window is the loan's, or 0 if no rollout decided it.
func OutcomeFact(w *Write, said Standing, applied int64, window int) Fact {
	f := Fact{Write: w, Kind: Report, At: said.At, Outcome: said.Outcome, Source: said.Source}
	if said.Outcome != Good || said.Source != FromArrears && said.Source != FromClosing {
		return f
	}
	f.Kind = Concluded
	f.Arrears = Arrears{Month: monthOf(said.At), BadDays: math.MaxInt32, Window: int32(window)}
	if window == 0 {
		f.Window = int32(monthOf(said.At) - monthOf(applied))
	}
	if said.Source == FromClosing {
		f.Closed = true
		f.ClosedAt = said.At
		f.Window = max(f.Window, int32(monthOf(said.At)-monthOf(applied))+1)
	}
	return f
}

func (a *Account) applyFormat2(f *Fact) Effect {
	switch {
	case f.Kind == Listed:
		// A listing gives no result, but can show that a loan was late before it closed.
		if a.keepRow(f, true) && a.shown.Outcome != Unreported {
			return a.weighRows(f.Write)
		}
		return Noted
	case f.Closed:
		a.closing.add(f)
	default:
		a.keepRow(f, false)
	}
	return a.weighRows(f.Write)
}

// isConcluded reports whether a row stands for a result that formats 1 and 2 drew from rows which they did not keep.
func (r *row) isConcluded() bool { return !r.onlyListed && r.BadDays == math.MaxInt32 }
