package registry_test

import (
	"fmt"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

// loansBy counts the rollout's loans, and the approvals that were not taken up, in a past view.
func (l *lender) loansBy(day string) string {
	status := l.status(day)
	var loans int64
	for _, month := range status.Months {
		loans += month.Loans
	}
	return fmt.Sprint(loans, " and ", status.NotTakenUp)
}

func (l *lender) redate(id, day string) {
	l.t.Helper()
	must(l.Redate(l.t.Context(), mender, registry.Redating{IDs: []string{id}, Date: date(day)}))(l.t)
}

func TestAPastViewCountsAnAmendedLoanOnce(t *testing.T) {
	for name, steps := range map[string]func(*lender){
		"the amendment is redated to earlier": func(l *lender) {
			l.amend("2024-04-05", "G1")
			l.redate("G1+", "2024-02-05")
		},
		"the amendment is redated to later": func(l *lender) {
			l.amend("2024-02-05", "G1")
			l.redate("G1+", "2024-04-05")
		},
		"a second amendment goes back to the first date": func(l *lender) {
			l.amend("2024-04-05", "G1")
			l.amend("2024-01-10", "G1+")
		},
		"files listed the amendment before it was redated to later": func(l *lender) {
			l.amend("2024-02-05", "G1")
			l.service("2024-03-31", "G1+,0,\nG2,0,\nG3,0,\n")
			l.redate("G1+", "2024-04-05")
			l.service("2024-04-30", "G1+,0,\nG2,0,\nG3,0,\n")
		},
	} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				l.withLoans(3)
				steps(l)
				l.report("2024-05-31")
				for _, day := range []string{"2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"} {
					equal(t, "loans and walk-aways by "+day, l.loansBy(day), "3 and 0")
				}
				l.sound()
			})
		})
	}
}

func TestAPastViewLeavesOutAnAmendmentThatIsTheLatestNews(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(3)
		l.amend("2024-04-05", "G1")
		status := l.status("2024-02-29")
		equal(t, "amendments, and January's loans", [2]int64{status.Amendments, status.Months[0].Loans}, [2]int64{0, 3})
	})
}

func TestAPastViewGivesAnApplicationWhatWasSaidUnderItsLaterAmendment(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(3)
		l.amend("2024-04-05", "G1")
		l.service("2024-03-31", ageing(ids, 90, 0))
		january := l.status("2024-03-31").Months[0]
		equal(t, "the month", january.Month, champion.MonthOf(date("2024-01-10")))
		equal(t, "its loans, and the bad ones", [2]int64{january.Loans, january.Bad}, [2]int64{3, 1})
	})
}
