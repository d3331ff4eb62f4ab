package loan

// An application and its amendments are one loan. So an amendment inherits all that was said of the loan
// before it, and judges that by its own date once it is approved.

// OfTheLoan returns a copy of the facts that speak of the loan, and not of this one application.
func (h *History) OfTheLoan() (facts []Fact) {
	for _, f := range h.Facts {
		switch f.Kind {
		case Report, Row, NearMiss, Listed, Concluded:
			facts = append(facts, f)
		case Approved, Declined, Redated, Erased:
		}
	}
	return facts
}

// Amend makes the history that of an amendment, which inherits some facts and keeps their slice.
// Its window, in months, replaces that of their rows, since another rollout may have decided it.
func (h *History) Amend(inherited []Fact, window int) {
	h.isAmendment = true
	h.inherited = inherited
	for i := range inherited {
		if inherited[i].Kind == Row {
			inherited[i].Window = int32(window)
		}
	}
}

// inherit applies the inherited facts, at an amendment's first approval.
func (a *Account) inherit() {
	for i := range a.legacy {
		a.apply(&a.legacy[i])
	}
	a.legacy = nil
	if a.stated.Outcome == NotTakenUp {
		a.stated = dated{} // that was said of the earlier offer
	}
	// A loan with a result is reported as open in order to be amended, and that result is then reported again.
	// It must not be taken for an old file's, so the outcomes that were replaced are forgotten.
	a.hasStood = 0
	if a.stated.Outcome.IsResult() {
		a.hasStood = 1 << a.stated.Outcome
	}
	// Nothing is inferred of a new approval until the next file, so this keeps any doubt that the last one left.
	standing := a.Standing()
	if len(a.rows) > 0 && a.rows[len(a.rows)-1].mayBeLate() && !standing.Outcome.IsResult() && standing.Gap == NoGap {
		a.shown.Gap = AmendedWhileLate
	}
}
