package champion

import "time"

// readCohorts returns the cohorts of a review. Since revision 2 they come with the whole book,
// and an amount counts only where a loan could follow.
func readCohorts(s State, in Inputs, date, complete time.Time) cohorts {
	cs := newCohorts(s, in, date, complete)
	if in.Revision < 2 {
		return cs
	}
	if s.Policy.Amount != "" {
		cs.useTypicalAmounts()
	}
	if book, differs := in.Tally.withEveryLoan(); differs {
		in.Tally = book
		cs.book = new(newCohorts(s, in, date, complete))
	}
	return cs
}

// booked returns the cohorts with every loan that was booked, whoever took it. They are no evidence of a lift.
func (cs cohorts) booked() cohorts {
	if cs.book != nil {
		return *cs.book
	}
	return cs
}

// withEveryLoan returns a tally in which the loans that are no evidence count too, and whether there are any.
// Like amendments, they add to the loans and not to the applicants.
func (t Tally) withEveryLoan() (Tally, bool) {
	found := false
	for key := range t.Cells {
		found = found || key.Kind == bookOnlyCell
	}
	if !found {
		return t, false
	}
	cells := make(map[Key]Sums, len(t.Cells))
	for key, sums := range t.Cells {
		if key.Kind == bookOnlyCell {
			key.Kind = amendmentCell
		}
		cells[key] = cells[key].plus(sums)
	}
	t.Cells = cells
	return t, true
}

// useTypicalAmounts gives the mean amount to the applications that could not have become a loan as they were:
// those that every arm declined, and those superseded. Their amounts only set the scale of the
// confidence sequence, so a mistyped one would widen it for good.
func (cs cohorts) useTypicalAmounts() {
	couldLend := func(c cell) bool {
		return c.Kind != supersededCell && (c.ApprovedBy|c.ReferredBy != 0 || c.Loan.financed())
	}
	var typical Sums
	for _, m := range cs.months {
		for _, c := range m.cells {
			if couldLend(c) {
				typical = typical.plus(c.Sums)
			}
		}
	}
	for _, m := range cs.months {
		for i, c := range m.cells {
			if !couldLend(c) {
				share := float64(c.Count) / float64(max(typical.Count, 1))
				m.cells[i].Sums = Sums{c.Count, share * typical.Amount, share * typical.AmountSquared}
			}
		}
	}
}
