package registry

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// OverrideGroup is how the applications fared that got one verdict from a rollout, and now stand with
// another. The group whose two verdicts are both approve is what the others are to be compared with.
type OverrideGroup struct {
	First        Verdict `json:"first_decision"`
	Standing     Verdict `json:"decision"`
	Applications int64   `json:"applications"`
	// Loans counts those of matured months that have ended good or bad. The other figures are theirs.
	Loans int64 `json:"matured_loans"`
	Bad   int64 `json:"bad"`
	// ExpectedBad is how many the cards expected to go bad. It leaves out any that were not scored.
	ExpectedBad float64 `json:"expected_bad"`
	// Profit is at the policy's gain and loss.
	Profit float64 `json:"profit"`
}

// overrideTally gathers the groups from a scan.
type overrideTally struct {
	policy  champion.Policy
	matured map[champion.Month]bool
	groups  []OverrideGroup
}

func newOverrideTally(policy champion.Policy, evidence champion.Evidence) *overrideTally {
	t := &overrideTally{policy: policy, matured: map[champion.Month]bool{}, groups: []OverrideGroup{
		{First: Approve, Standing: Approve},
		{First: Decline, Standing: Approve},
		{First: PolicyDecline, Standing: Approve},
		{First: Refer, Standing: Approve},
		{First: Refer, Standing: Decline},
		{First: Approve, Standing: Decline},
	}}
	for _, month := range evidence.Months {
		t.matured[month.Month] = month.Maturity == champion.Matured
	}
	return t
}

// add counts an application in its group, if it has one. The control group was approved by no card and no person.
func (t *overrideTally) add(row *record.Scanned) error {
	first, standing := Verdict(row.Verdict), Verdict(row.Standing)
	if row.Control && standing == Approve {
		return nil
	}
	for i := range t.groups {
		if group := &t.groups[i]; group.First == first && group.Standing == standing {
			group.Applications++
			t.addLoan(group, row)
		}
	}
	return nil
}

func (t *overrideTally) addLoan(group *OverrideGroup, row *record.Scanned) {
	facts := factsOf(&row.Routed)
	if !t.matured[champion.MonthOf(facts.Date)] {
		return
	}
	amount := 1.0
	if t.policy.Amount != "" {
		amount = facts.Amount
	}
	switch {
	case facts.Loan == champion.Bad:
		group.Bad++
		group.Profit -= t.policy.Loss * amount
	case t.policy.AtMaturity(facts.Loan) == champion.Good:
		group.Profit += t.policy.Gain * amount
	default:
		return
	}
	group.Loans++
	group.ExpectedBad += row.PBad
}
