package registry_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/internal/dev/testenv"
	"github.com/scorebook/scorebook/registry"
)

// amendInOne amends some open loans in one twin only, and changes nothing about them. Half get a wrong date, which is then corrected.
func (w *twins) amendInOne(standing map[string]string) {
	query := "SELECT id FROM v_applications WHERE source = 'rollout' AND decision = 'approve' AND outcome IS NULL ORDER BY id"
	for _, first := range column(must(w.clean.registry.SQL(w.t.Context(), query, registry.SQLLimits{}))(w.t), "id") {
		if !w.oneIn(6) {
			continue
		}
		amendment := w.applications[first]
		right := amendment.Date
		amendment.Supersedes = first + standing[first]
		standing[first] += "+"
		amendment.ID = first + standing[first]
		if w.oneIn(2) {
			amendment.Date = right.AddDate(0, 1+w.dice.IntN(3), 0)
		}
		w.decide(w.mended, amendment)
		must(w.mended.Redate(w.t.Context(), mender, registry.Redating{IDs: []string{amendment.ID}, Date: right}))(w.t)
	}
}

// loanFindings gives each loan's result under its first id, and each month's loans as known at the end of every month.
func (l *lender) loanFindings() []string {
	const query = `SELECT replace(id, '+', '') || ' ' || coalesce(outcome || ' ' || outcome_date, 'open') AS standing
		FROM v_applications WHERE source = 'rollout' AND decision = 'approve' ORDER BY 1`
	findings := column(must(l.registry.SQL(l.t.Context(), query, registry.SQLLimits{}))(l.t), "standing")
	for month := 1; month <= twinMonths; month++ {
		status := l.status(monthEnd(month))
		for _, m := range status.Months {
			findings = append(findings, fmt.Sprint(monthEnd(month), m.Month, m.Applications, m.Loans, m.Bad, m.Overdue, status.NotTakenUp))
		}
	}
	return findings
}

func TestAnAmendmentThatChangesNothingChangesNoLoan(t *testing.T) {
	t.Parallel()
	compare := func(seed uint64, address func(testing.TB) string) func(*testing.T) {
		return func(t *testing.T) {
			t.Parallel()
			w := newTwins(t, seed, address)
			standing := map[string]string{} // the plus signs of each loan's latest id
			for w.month = 1; w.month <= twinMonths; w.month++ {
				w.lend()
				w.amendInOne(standing)
				w.send(w.tape(w.month, 1, w.month), false)
			}
			want := w.clean.loanFindings()
			all := strings.Join(want, " ")
			if len(standing) < 30 || !strings.Contains(all, "bad") || !strings.Contains(all, "not-taken-up") {
				t.Errorf("the history amends %d loans, and gives %s", len(standing), all)
			}
			if diff := cmp.Diff(want, w.mended.loanFindings()); diff != "" {
				t.Errorf("-never amended +amended:\n%s", diff)
			}
			w.mended.sound()
		}
	}
	for seed := range (*twinSeeds + 1) / 2 {
		t.Run(fmt.Sprint("sqlite ", seed), compare(seed, testenv.SQLite))
		if seed%3 == 0 {
			t.Run(fmt.Sprint("postgres ", seed), compare(seed+1000, testenv.Postgres))
		}
	}
}
