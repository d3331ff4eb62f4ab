package registry

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// A successor learns two things from the rollouts before it: when bad loans show, and how each kind of
// applicant repays. Both move only its weights. Its proof rests on its own loans.

// teacher returns the predecessor of s, if it meant the same by a bad loan, and otherwise nil.
func (r readTx) teacher(s champion.State) (*rolloutState, error) {
	old, err := r.predecessor(s)
	if err != nil || old == nil {
		return nil, err
	}
	policy, err := r.policyInForce(old)
	otherDays := policy.BadDays > 0 && s.Policy.BadDays > 0 && policy.BadDays != s.Policy.BadDays
	if err != nil || otherDays || policy.Window != s.Policy.Window {
		return nil, err
	}
	return old, nil
}

// earlierBadAges counts, by age in months, the dated bad loans from before a rollout: those
// imported, and those of its predecessors' months that had matured by a date.
func (r readTx) earlierBadAges(s *rolloutState, date time.Time) ([]float64, error) {
	old, err := r.teacher(s.State)
	if err != nil {
		return nil, err
	}
	if old == nil {
		return r.importedBadAges(s.Policy.Window)
	}
	evidence, err := r.evidence(old, date)
	return evidence.Timing.BadsByAge(), err
}

// inheritedLoans returns the latest loans of a successor's predecessors that count as evidence on a date, scored by its arms.
func (r readTx) inheritedLoans(s champion.State, date time.Time) ([]champion.InheritedLoan, error) {
	var loans []champion.InheritedLoan
	for heir := s; len(loans) < latestApplicants; {
		old, err := r.teacher(heir)
		if err != nil || old == nil {
			return loans, err
		}
		more, err := r.loansOf(old, s, date, latestApplicants-len(loans))
		if err != nil {
			return nil, err
		}
		loans = append(loans, more...)
		heir = old.State
	}
	return loans, nil
}

// An heirsArm is an arm of a successor, as seen from an earlier rollout.
type heirsArm struct {
	// formerly holds the positions that its model had in that rollout.
	formerly champion.ArmSet
	made     time.Time
}

// mayHaveLearnt reports whether the arm's model could have been trained on an application.
func (a heirsArm) mayHaveLearnt(f champion.Facts) bool {
	return f.Decision.ScoredBy&a.formerly == 0 && !f.Date.After(a.made)
}

// heirsArms returns the cards of a successor by position, nil for a dropped arm, and what an earlier rollout knew of them.
func (r readTx) heirsArms(old *rolloutState, heir champion.State, features *schema) ([]*binding, []heirsArm, error) {
	cards := make([]*binding, len(heir.Arms))
	var arms []heirsArm
	for i, arm := range heir.Arms {
		if arm.Role == champion.Dropped {
			continue
		}
		detail, err := r.detail(arm.Model)
		if err != nil {
			return nil, nil, err
		}
		if _, cards[i], err = r.scorer(features, arm.Model); err != nil {
			return nil, nil, err
		}
		known := heirsArm{made: detail.Origin.At}
		for position, former := range old.Arms {
			if former.Model == arm.Model {
				known.formerly |= 1 << position
			}
		}
		arms = append(arms, known)
	}
	return cards, arms, nil
}

// loansOf is inheritedLoans for one predecessor, of whose loans it returns at most a given number.
func (r readTx) loansOf(old *rolloutState, heir champion.State, date time.Time, most int) ([]champion.InheritedLoan, error) {
	features, err := r.currentSchema()
	if err != nil {
		return nil, err
	}
	cards, arms, err := r.heirsArms(old, heir, features)
	if err != nil {
		return nil, err
	}
	evidence, err := r.evidence(old, date)
	if err != nil {
		return nil, err
	}
	months := map[champion.Month]champion.MonthEvidence{}
	for _, month := range evidence.Months {
		months[month.Month] = month
	}
	amountAt := features.position(heir.Policy.Amount)
	var loans []champion.InheritedLoan
	gather := func(b *scanBatch) (func() error, error) {
		var found []champion.InheritedLoan
		for i := range b.rows {
			facts := factsOf(&b.rows[i].Routed)
			month := months[champion.MonthOf(facts.Date)]
			isSeen := slices.ContainsFunc(arms, func(arm heirsArm) bool { return arm.mayHaveLearnt(facts) })
			if isSeen || b.rows[i].Attributes == "" || !old.Policy.Teaches(facts, month) {
				continue
			}
			if row, usable := pastRow(cards, b.values(i), heir.Policy.Amount != "", amountAt); usable {
				row.Bad = facts.Loan == champion.Bad
				found = append(found, champion.InheritedLoan{Row: row, Seen: month.Counts})
			}
		}
		return func() error {
			loans = append(loans, found...)
			loans = loans[max(len(loans)-most, 0):]
			return nil
		}, nil
	}
	err = r.scan(record.Scan{Cut: record.Present, Rollout: old.rollout, Applicants: true}, gather)
	return loans, err
}
