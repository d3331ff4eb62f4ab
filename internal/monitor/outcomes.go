package monitor

import (
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
)

const (
	// reportingMonths is how far reports may trail the calendar and still count as up to date.
	reportingMonths = 2
	// blindMonths is how many months in a row may lack outcomes before the checks are out of date.
	blindMonths = 3
	// minBlindLoans is how many loans those months must hold. Fewer could show nothing even if they were reported.
	minBlindLoans = 10
)

// Outcomes checks that enough outcomes are arriving for the other checks to mean something. A month is
// due once its window has ended, unless reports are up to date and have just not reached it yet. It is
// a breach if none of the latest three due months has matured, or if fewer than half of all have.
func Outcomes(e champion.Evidence) Check {
	upToDate := !e.Complete.Before(e.Date.AddDate(0, -reportingMonths, 0))
	var due, unseen []champion.Month
	var first time.Time
	var unseenLoans int64
	for _, month := range e.Months {
		if month.Loans == 0 {
			continue
		}
		if first.IsZero() {
			first = month.Month.Start()
		}
		matured := month.Maturity == champion.Matured
		if !matured && (month.Matures.After(e.Date) || upToDate && month.Matures.After(e.Complete)) {
			continue
		}
		due = append(due, month.Month)
		if !matured {
			unseen, unseenLoans = append(unseen, month.Month), unseenLoans+month.Loans
		}
	}
	reports := "no outcomes have been reported"
	if !e.Complete.IsZero() {
		reports = "reports are complete through " + e.Complete.Format(time.DateOnly)
	}
	check := Check{Name: CheckOutcomes, Level: OK}
	switch {
	case first.IsZero():
		check.Level = NoData
	case len(unseen) > 0:
		latest := due[max(0, len(due)-blindMonths):]
		check.Level, check.Finding = Watch, fmt.Sprintf("outcomes are missing for %d of the %s whose window has ended (%s), and %s; "+
			"`registry query overdue-outcomes` lists the loans to send with `registry outcomes`",
			len(unseen), plural.Of(len(due), "month"), monthRange(unseen[0], unseen[len(unseen)-1]), reports)
		isBlind := 2*len(unseen) > len(due) || slices.Equal(latest, unseen[max(0, len(unseen)-len(latest)):])
		if isBlind && unseenLoans >= minBlindLoans {
			check.Level, check.Finding = Breach, "monitoring cannot see how the loans do: "+check.Finding
		}
	case !upToDate && first.AddDate(0, reportingMonths+1, 0).Before(e.Date) && !e.NextMatures.IsZero():
		check.Level, check.Finding = Watch, "young loans cannot be checked up to date, since "+reports
	}
	return check
}
