package registry

import (
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
)

// Months in arrears, read as days, never reach the definition of a bad loan, and nor do days that are written
// as negatives. Either would show every loan as good. So a column that the caller did not describe is weighed
// first. A wrong suspicion only delays the good loans until the caller names the unit.

// shortestMonth is the least that a loan which misses a whole month can be late, in days.
const shortestMonth = 28

// arrearsEvidence is what a column's values show of their unit.
type arrearsEvidence struct {
	// These count the rows that are late, those of them at 1, at 3 or less, and under a month of days.
	late, atOne, upToThree, underAMonth int
	greatest                            float32
	// These count the rises from one of a loan's months to a later one. Months in arrears
	// cannot rise faster than time passes, and days nearly always do.
	slowRises, slowRisesWhileLate, fastRises int
}

// weighArrears takes the values times a sign, and passes over those that are then not above 0.
func weighArrears(loans []servicedLoan, sign float32) (e arrearsEvidence) {
	for _, loan := range loans {
		for i, row := range loan.rows {
			amount := sign * row.days
			if amount <= 0 || sign < 0 && (row.closed || row.writtenOff) {
				continue
			}
			e.observe(amount)
			if i > 0 && !loan.rows[i-1].unknown {
				before := loan.rows[i-1]
				e.observeRise(max(sign*before.days, 0), amount, champion.Age(before.date(), row.date()), row.at-before.at)
			}
		}
	}
	return e
}

func (e *arrearsEvidence) observe(amount float32) {
	e.late++
	e.greatest = max(e.greatest, amount)
	if amount == 1 {
		e.atOne++
	}
	if amount <= 3 {
		e.upToThree++
	}
	if amount < shortestMonth {
		e.underAMonth++
	}
}

func (e *arrearsEvidence) observeRise(from, to float32, months int, seconds int64) {
	switch {
	case to <= from || seconds < shortestMonth*86400:
	case to-from > float32(months):
		e.fastRises++
	case from > 0:
		e.slowRises++
		e.slowRisesWhileLate++
	default:
		e.slowRises++
	}
}

var (
	namedForDays   = regexp.MustCompile(`day|dpd|tage|jours|dias|días`)
	namedForMonths = regexp.MustCompile(`month|mth|mos\b|cycle|instal|payments|pmts|bucket|\bmia\b|monat|mois|meses`)
)

// whyMonths returns the reason to think that the values are months, or "".
func (e arrearsEvidence) whyMonths(column string) string {
	name := strings.ReplaceAll(strings.ToLower(column), "_", " ")
	saysDays := namedForDays.MatchString(name)
	const year = 12
	switch {
	case e.late == 0:
		return ""
	case e.slowRisesWhileLate > 0 && e.slowRises > 2*e.fastRises:
		return "it rises by 1 from one month to the next"
	case e.fastRises > 0 && e.fastRises >= e.slowRises:
		return ""
	case !saysDays && namedForMonths.MatchString(name) && 10*e.underAMonth > 8*e.late:
		return "its name says so, and its values are small"
	case !saysDays && e.greatest <= year, e.late >= 3 && e.greatest <= year/2, e.late >= 10 && e.greatest <= year:
		return fmt.Sprintf("no loan is more than %g late", e.greatest)
	case !saysDays && e.late >= 20 && 4*e.atOne >= e.late && 2*e.upToThree >= e.late && 10*e.underAMonth >= 9*e.late:
		return "most late loans are at 3 or less"
	}
	return ""
}

// convert turns the rows' arrears into days. It marks those that are not to be believed, and returns the warnings.
func (a *arrearsColumn) convert(loans []servicedLoan) (warnings []string, err error) {
	scale := float32(1)
	switch a.unit {
	case arrearsInMonths:
		scale = daysInMonth
		warnings, err = a.checkMonths(weighArrears(loans, 1))
	case arrearsInNegativeDays:
		scale = -1
		err = a.checkNegated(loans)
	default:
		warnings = a.doubtDays(loans)
	}
	for _, loan := range loans {
		a.scaleRows(loan.rows, scale)
	}
	return warnings, err
}

// scaleRows takes a negative amount as paid ahead. On a loan's last row in a column of months it is
// rather a code for how the loan ended, as in Fannie Mae's files, and so says nothing of arrears.
func (a *arrearsColumn) scaleRows(rows []servicerRow, scale float32) {
	for i := range rows {
		row := &rows[i]
		row.days *= scale
		if a.unit == arrearsInMonths { // a bucket in days was divided, and must come back whole
			row.days = float32(math.Round(float64(row.days)))
		}
		if row.days > 0 {
			continue
		}
		endsInArrears := i > 0 && i == len(rows)-1 && rows[i-1].days > 0
		if row.days < 0 && a.unit == arrearsInMonths && (row.closed || endsInArrears) {
			row.unknown = true
		}
		row.days = 0
	}
}

// doubtDays weighs a column that is read as days.
func (a *arrearsColumn) doubtDays(loans []servicedLoan) []string {
	late, negative := weighArrears(loans, 1), weighArrears(loans, -1)
	looksNegated := late.late == 0 && negative.greatest >= shortestMonth ||
		late.greatest < shortestMonth && negative.greatest >= 2*daysInMonth
	const consequence = "so no loan is taken as good from this file"
	switch why := late.whyMonths(a.name()); {
	case looksNegated && a.unit == arrearsInDays:
		suspectPaidAhead(loans)
		return []string{fmt.Sprintf("column %q goes down to %g and is never a month late, so the loans that it shows a month or more ahead "+
			"are not taken as good; if it counts days late as negatives, give --arrears-in negative-days", a.name(), -negative.greatest)}
	case a.unit == arrearsInDays || a.statesUnit:
		return nil
	case looksNegated:
		suspectAll(loans)
		return []string{fmt.Sprintf("column %q looks like days late written as negatives (it goes down to %g), %s; send it again with "+
			"--arrears-in negative-days, or with --arrears-in days if those loans are paid ahead",
			a.name(), -negative.greatest, consequence)}
	case why != "":
		suspectAll(loans)
		return []string{fmt.Sprintf("column %q looks like months in arrears and not days (%s), %s; send it again with "+
			"--arrears-in months, or with --arrears-in days if it is days", a.name(), why, consequence)}
	case late.late == 0 && negative.slowRisesWhileLate > 1 && negative.fastRises == 0:
		suspectAll(loans)
		return []string{fmt.Sprintf("column %q falls by 1 from one month to the next, as months late would if written as negatives, %s; "+
			"write them as positives and give --arrears-in months, or give --arrears-in days if it is days", a.name(), consequence)}
	}
	return nil
}

func suspectPaidAhead(loans []servicedLoan) {
	for _, loan := range loans {
		for i, row := range loan.rows {
			if row.days <= -shortestMonth {
				loan.rows[i].suspect = true
			}
		}
	}
}

// checkMonths catches days that are said to be months, which would make a loan bad for paying three days late.
func (a *arrearsColumn) checkMonths(e arrearsEvidence) (warnings []string, err error) {
	const longestLoan = 600 // months
	switch {
	case a.statesUnit:
	case e.greatest > longestLoan:
		return nil, fault.Invalid("%s: column %q holds %g, which cannot be months; pass %s %[3]g if it is a code, or %[5]s days",
			a.file.Name(), a.name(), e.greatest, outcomesMissing, outcomesArrearsIn)
	case e.fastRises > 1 && e.fastRises > e.slowRises && e.greatest >= shortestMonth:
		return nil, fault.Invalid("%s: column %q rises faster than the months pass, in %s, so it cannot be months; pass %s days",
			a.file.Name(), a.name(), plural.Of(e.fastRises, "row"), outcomesArrearsIn)
	case e.slowRises == 0 && e.greatest >= shortestMonth && 4*e.upToThree < e.late:
		warnings = append(warnings, fmt.Sprintf("column %q goes up to %g and is seldom small, as days would be; "+
			"if it is days, retract this file and send it with --arrears-in days", a.name(), e.greatest))
	}
	return warnings, nil
}

// checkNegated catches a column of plain days that is said to be negated, which would hide every late loan.
func (a *arrearsColumn) checkNegated(loans []servicedLoan) error {
	positive, negative := weighArrears(loans, 1), weighArrears(loans, -1)
	if negative.late == 0 && positive.greatest >= shortestMonth {
		return fault.Invalid("%s: column %q goes up to %g and is never negative; pass %s days",
			a.file.Name(), a.name(), positive.greatest, outcomesArrearsIn)
	}
	return nil
}
