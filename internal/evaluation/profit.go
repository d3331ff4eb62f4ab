package evaluation

import "slices"

// Cutoff is the effect of approving every score from Score up.
type Cutoff struct {
	Score float64 `json:"score"`
	PBad  float64 `json:"p_bad"`
	// ApprovalRate is a share of all applicants, rejects included. The figures
	// below cover the loans alone, since only they have outcomes.
	ApprovalRate float64 `json:"approval_rate"`
	// LoansKept is the share of the loans that pass, and BadRate is among those.
	LoansKept float64 `json:"loans_kept"`
	BadRate   float64 `json:"bad_rate"`
	// Profit is per loan of the sample: one that does not pass earns 0.
	Profit float64 `json:"profit"`
}

// cutoffs returns the first cut-off that keeps each further 5% of the loans, strictest first.
func (r *ranking) cutoffs(economics Economics) []Cutoff {
	const count = 20
	runs := r.ties(r.loans)
	slices.Reverse(runs)
	safestFirst := slices.Concat(runs...)
	allLoans, allApplicants := r.totalWeight(r.loans), r.totalWeight(r.applicants)
	var (
		cutoffs                     []Cutoff
		kept, bad, profit, approved float64
	)
	start, declined := 0, len(r.applicants)
	for _, end := range r.steps(runs, count) {
		for _, row := range safestFirst[start:end] {
			w := r.weight(row)
			kept, bad, profit = kept+w, bad+w*r.bad(row), profit+w*r.profit(row, economics)
		}
		start = end
		last := safestFirst[end-1]
		for ; declined > 0 && r.scores[r.applicants[declined-1]] >= r.scores[last]; declined-- {
			approved += r.weight(r.applicants[declined-1])
		}
		cutoffs = append(cutoffs, Cutoff{Score: r.scores[last], PBad: r.pBad[last], ApprovalRate: min(approved/allApplicants, 1),
			LoansKept: min(kept/allLoans, 1), BadRate: bad / kept, Profit: profit / allLoans})
	}
	return cutoffs
}

// profit is what a loan earned.
func (s Sample) profit(row int32, economics Economics) float64 {
	perUnit := economics.Gain
	if s.bad(row) == 1 {
		perUnit = -economics.Loss
	}
	if s.Amounts == nil {
		return perUnit
	}
	return perUnit * s.Amounts[row]
}

// profitAtBreakEven is what a loan earned if the model would have approved it, and otherwise 0.
func (r *ranking) profitAtBreakEven(row int32, economics Economics) float64 {
	if r.pBad[row] < economics.Gain/(economics.Gain+economics.Loss) {
		return r.profit(row, economics)
	}
	return 0
}
