package champion

import "math"

// A successor's proof starts afresh, but its weights need not. Its predecessor lent on both sides of
// every disagreement between the arms, which no earlier history did. So each of its loans is sorted
// by what the successor's arms would say, and counts toward that group's bad rate.

// InheritedLoan is a loan that a rollout's predecessor made, and on which no arm was trained.
type InheritedLoan struct {
	Row
	// Seen is the share of its eventual bads that its month has had time to show: [MonthEvidence].Counts.
	Seen float64
}

// Teaches reports whether an application of a rollout with this policy, in the given month, may be an [InheritedLoan].
func (p Policy) Teaches(f Facts, month MonthEvidence) bool {
	isOverdue := month.Maturity == Matured && p.AtMaturity(f.Loan) == Open
	return month.Counts > 0 && f.Decision.Approve && f.Loan.financed() && !f.Repeat && !isOverdue
}

// BadsByAge returns the counts behind F, as [Inputs].History takes them.
func (t Timing) BadsByAge() []float64 {
	counts := make([]float64, len(t.F))
	var younger float64
	for age, share := range t.F {
		through := math.Round(share * t.Bads)
		counts[age] = through - younger
		younger = through
	}
	return counts
}

// inherit updates the bad rate of each group, which the arms' scores predict, with the inherited loans in it.
func (p *Prior) inherit(s State, loans []InheritedLoan) {
	type sums struct{ bads, exposure, exposureSquare float64 }
	groups := map[ArmSet]sums{}
	for _, loan := range loans {
		approvedBy := s.approving(p.ScoredBy, loan.Scores)
		amount := s.Policy.sums(loan.Amount).Amount
		group := groups[approvedBy]
		group.bads += amount * loan.pBad()
		group.exposure += amount * loan.Seen
		group.exposureSquare += amount * amount * loan.Seen
		groups[approvedBy] = group
	}
	inheritedBads := 0.0
	for i := range p.Groups {
		g := &p.Groups[i]
		found := groups[g.ApprovedBy]
		if found.exposureSquare == 0 {
			continue
		}
		// Unequal amounts make the loans count as fewer, by Kish's formula.
		effectiveLoans := found.exposure * found.exposure / found.exposureSquare
		bads := effectiveLoans * found.bads / found.exposure
		doubt := math.Hypot(g.Error, groupDoubt)
		if !g.ApprovedBy.Has(p.Champion) {
			doubt = math.Hypot(doubt, swapInDoubt)
		}
		priorBads := 1 / (doubt * doubt)
		g.BadRate = sixDigits(min((priorBads+bads)/(priorBads/g.BadRate+effectiveLoans), 1))
		g.InheritedBads = sixDigits(bads)
		inheritedBads += bads
	}
	// The matured ones among them may be counted already.
	p.Bads = max(p.Bads, int(inheritedBads))
}

// doubt returns how far, as a share, the group's bad rate may lie from BadRate.
func (g PriorGroup) doubt() float64 {
	doubt := math.Hypot(g.Error, groupDoubt)
	if g.InheritedBads == 0 {
		return doubt
	}
	return 1 / math.Sqrt(1/(doubt*doubt)+g.InheritedBads)
}
