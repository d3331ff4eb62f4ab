package champion

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/internal/fault"
)

// Prior is what the loans made before a rollout say about its arms. The adaptive
// rule starts from it, and the rollout's own loans then outweigh it. By itself it
// can only move traffic to the champion, and it plays no part in promotion.
type Prior struct {
	// ScoredBy holds the arms that it covers, and Champion is the one that was champion.
	ScoredBy ArmSet `json:"scored_by"`
	Champion int    `json:"champion"`
	// Bads counts the bad loans behind it. With none it rests on the arms' own p_bad.
	Bads   int          `json:"bads"`
	Groups []PriorGroup `json:"groups"`
	// Timing says how much sooner loans go bad where the arms disagree: their share of
	// bads seen by an age is F(age)^exp(Timing). TimingError is its standard error, or 0 if it is unknown.
	Timing      float64 `json:"timing,omitempty"`
	TimingError float64 `json:"timing_error,omitempty"`
	// Monthly is as in [Past].
	Monthly float64 `json:"monthly_applications,omitempty"`
}

// PriorGroup describes the past applicants whom exactly the same arms approve.
type PriorGroup struct {
	ApprovedBy ArmSet `json:"approved_by"`
	// Share is the group's part of all applicants, and Amount their mean amount.
	Share  float64 `json:"share"`
	Amount float64 `json:"amount"`
	// BadRate is the rate predicted, and Error its standard error as a share of it.
	BadRate float64 `json:"bad_rate"`
	Error   float64 `json:"error"`
	// InheritedBads counts the bad loans that a predecessor made in the group. BadRate allows for them, and Error does not.
	InheritedBads float64 `json:"inherited_bads,omitempty"`
}

// maxPriorGroups keeps a stored state small. The rarest groups are left out.
const maxPriorGroups = 64

// Past is what a lender has on record when a rollout starts. Its rows have a score for every position.
type Past struct {
	// Loans are loans on which no arm was trained. Any others would favour the most overfitted arm.
	Loans []Row
	// Applicants show who applies, declined ones included. Their outcomes are not read.
	Applicants []Row
	// DatedBads may include training rows, since no arm was trained on their timing.
	DatedBads []DatedBad
	// Inherited is empty unless the rollout is a successor.
	Inherited []InheritedLoan
	// Monthly is the recent number of applications a month, or 0 if unknown.
	Monthly float64
}

func (p Past) validate(policy Policy, arms int) error {
	rows := slices.Concat(p.Loans, p.Applicants)
	for _, bad := range p.DatedBads {
		rows = append(rows, Row{Scores: bad.Scores})
	}
	for _, loan := range p.Inherited {
		if err := checkRange("the share of an inherited loan's bads that is seen", loan.Seen, 0, 1); err != nil {
			return err
		}
		rows = append(rows, loan.Row)
	}
	for _, row := range rows {
		if err := row.validate(policy, arms); err != nil {
			return fault.Invalid("a past applicant: %w", err)
		}
	}
	return checkRange("the past number of applications a month", p.Monthly, 0, MaxAmount)
}

// WithPrior returns the state with a [Prior] learnt from the past. It has none if
// no arm approves any past applicant.
func (s State) WithPrior(past Past) (State, error) {
	if err := s.Validate(); err != nil {
		return State{}, err
	}
	if err := past.validate(s.Policy, len(s.Arms)); err != nil {
		return State{}, err
	}
	// During a pause only the champion scores, but the prior is for when all do.
	running := s
	running.Status = Running
	next := s.clone()
	next.Prior = running.learnPrior(past)
	return next, nil
}

// groupSums adds up the applicants of one [PriorGroup], by weight times amount.
type groupSums struct {
	applicants, amount, bads float64
	// gradient is that of bads with respect to the blend's coefficients.
	gradient []float64
}

func (s State) learnPrior(past Past) *Prior {
	prior := &Prior{ScoredBy: s.Scored(), Champion: s.Champion(), Monthly: past.Monthly}
	for _, loan := range past.Loans {
		prior.Bads += int(loan.pBad())
	}
	model, ok := fitBlend(slices.Collect(prior.ScoredBy.all()), s.Policy.BreakEven(), past.Loans)
	if !ok {
		return nil
	}
	groups, total := map[ArmSet]*groupSums{}, 0.0
	terms := make([]float64, model.size())
	for _, row := range past.Applicants {
		total += row.Weight
		approvedBy := s.approving(prior.ScoredBy, row.Scores)
		if approvedBy == 0 {
			continue
		}
		if groups[approvedBy] == nil {
			groups[approvedBy] = &groupSums{gradient: make([]float64, len(terms))}
		}
		sums, pBad := groups[approvedBy], model.predict(row.Scores, terms)
		amount := row.Weight * s.Policy.sums(row.Amount).Amount
		sums.applicants, sums.amount, sums.bads = sums.applicants+row.Weight, sums.amount+amount, sums.bads+amount*pBad
		for j, term := range terms {
			sums.gradient[j] += amount * pBad * (1 - pBad) * term
		}
	}
	for _, approvedBy := range slices.Sorted(maps.Keys(groups)) {
		if sums := groups[approvedBy]; sums.bads > 0 {
			prior.Groups = append(prior.Groups, PriorGroup{
				ApprovedBy: approvedBy, Share: sixDigits(sums.applicants / total), Amount: sixDigits(sums.amount / sums.applicants),
				BadRate: sixDigits(sums.bads / sums.amount), Error: sixDigits(model.standardError(sums.gradient) / sums.bads),
			})
		}
	}
	if prior.Groups == nil {
		return nil
	}
	slices.SortStableFunc(prior.Groups, func(a, b PriorGroup) int { return cmp.Compare(b.Share, a.Share) })
	prior.Groups = slices.Clip(prior.Groups[:min(len(prior.Groups), maxPriorGroups)])
	prior.learnTiming(model, past.DatedBads, s.Policy.Window)
	prior.inherit(s, past.Inherited)
	return prior
}

// approving returns those of the arms whose cut-offs an applicant passes.
func (s State) approving(arms ArmSet, scores []Score) ArmSet {
	var approvedBy ArmSet
	for arm := range arms.all() {
		if s.Arms[arm].Cutoff.Approves(scores[arm], s.Policy.BreakEven()) {
			approvedBy |= only(arm)
		}
	}
	return approvedBy
}

// sixDigits rounds a figure for storage.
func sixDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 6, 64), 64)
	return rounded
}

func (p *Prior) validate(arms int) error {
	if p == nil {
		return nil
	}
	valid := p.ScoredBy>>uint(arms) == 0 && p.Champion >= 0 && p.ScoredBy.Has(p.Champion) && len(p.Groups) > 0 &&
		math.Abs(p.Timing) <= 1 && p.TimingError >= 0 && p.TimingError <= 1 && p.Monthly >= 0 && p.Monthly <= MaxAmount
	for _, g := range p.Groups {
		valid = valid && g.Share > 0 && g.Share <= 1 && g.Amount >= 0 && g.Amount <= MaxAmount &&
			g.BadRate > 0 && g.BadRate <= 1 && g.Error >= 0 && !math.IsInf(g.Error, 0) && g.InheritedBads >= 0 &&
			g.InheritedBads <= MaxAmount
	}
	if !valid {
		return fault.Invalid("the prior does not fit this rollout of %d arms; make it with State.WithPrior", arms)
	}
	return nil
}

const (
	// groupDoubt is how far, as a share, a group's bad rate may lie from what the
	// arms' scores predict, however many past loans there are.
	groupDoubt = 0.15
	// swapInDoubt is a further doubt, shared by all whom the champion declined.
	// Past loans cannot show how they do.
	swapInDoubt = 0.3
	// vagueBads is the weight, in bads, of a belief that rests on nothing.
	vagueBads = 3.0
)

// A rateBelief is a gamma prior on a pool's bad rate.
type rateBelief struct {
	rate float64
	// bads is its weight: it counts as much as that many bad loans.
	bads float64
	// learnt says that it comes from the [Prior], and swapIn that the champion of that time declined the pool.
	learnt, swapIn bool
}

// belief returns the prior on the loans of a pattern. Where arms have left since,
// the pattern merges several groups. A shadow that joined since is passed over.
// Where the prior is silent, or does not cover a live arm, it is break-even.
func (p *Prior) belief(of pattern, live ArmSet, breakEven float64) rateBelief {
	vague := rateBelief{rate: breakEven, bads: vagueBads}
	if p == nil || of.scoredBy&live&^p.ScoredBy != 0 {
		return vague
	}
	var amount, bads, errors, swapIn, inherited float64
	for _, g := range p.Groups {
		if g.ApprovedBy&of.scoredBy == of.approvedBy&p.ScoredBy {
			lent := g.Share * g.Amount
			amount, bads, errors = amount+lent, bads+lent*g.BadRate, errors+lent*g.Error
			inherited += g.InheritedBads
			// Where a predecessor has seen enough of them, those whom the champion declines are in no special doubt.
			if !g.ApprovedBy.Has(p.Champion) && g.InheritedBads < 1/(swapInDoubt*swapInDoubt) {
				swapIn += lent
			}
		}
	}
	if bads == 0 {
		return vague
	}
	relativeError := errors / amount
	variance := relativeError*relativeError + groupDoubt*groupDoubt
	return rateBelief{rate: bads / amount, bads: max(1/variance+inherited, vagueBads), learnt: true, swapIn: swapIn > amount/2}
}
