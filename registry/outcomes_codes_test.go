package registry_test

import (
	"strings"
	"testing"

	"github.com/scorebook/scorebook/registry"
)

// The servicer of these tests writes 01 for a loan that was repaid, and 03 or 09 for one that was lost.
func TestAMistypedCodeOfWriteOffsMakesNoLostLoanGood(t *testing.T) {
	for name, c := range map[string]struct {
		closed, writtenOff string
		// live is the code of an open loan, and second that of G2 in April.
		live, second string
	}{
		"any code closes a loan":            {"code!=missing", "code=30", "", ""},
		"the lost loan's code is unnamed":   {"code=01", "code=30", "", ""},
		"open loans have a code too":        {"code=01", "code=30", "10", "10"},
		"the closed codes include the lost": {"code=01|03|09", "code=30", "", ""},
		"one of two codes is mistyped":      {"code=01", "code=30|09", "", "09"},
		"that too, and any code closes":     {"code>0", "code=30|09", "0", "09"},
		"a limit is mistyped":               {"code>0", "code>20", "0", "0"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				ids := l.withLoans(12)
				send := func(asOf, rows, writtenOff string) *registry.OutcomeSummary {
					options := registry.OutcomeOptions{DaysPastDue: "dpd", Closed: c.closed, WrittenOff: []string{writtenOff}}
					return must(l.reportFile("id,dpd,code\n"+rows+tape(ids[4:], "0,"+c.live), asOf, options))(t)
				}
				march := send("2024-03-31", "G1,60,"+c.live+"\nG2,0,"+c.live+"\nG3,0,"+c.live+"\nG4,30,"+c.live+"\n", c.writtenOff)
				equal(t, "warnings in a month without losses", len(march.Warnings), 0)
				april := "G1,0,03\nG2,0," + c.second + "\nG3,0,01\nG4,0," + c.live + "\n"
				warnings := send("2024-04-30", april, c.writtenOff).Warnings
				warnsOf(t, warnings, `--written-off`)
				warnsOf(t, warnings, `"G1"`)
				send("2024-05-31", "G2,0,"+c.second+"\nG4,0,"+c.live+"\n", c.writtenOff)
				send("2024-07-31", "G2,0,"+c.second+"\nG4,0,"+c.live+"\n", c.writtenOff)
				equal(t, "the lost loan", l.standing("G1"), "open")
				equal(t, "a loan that was repaid while up to date", l.standing("G3"), "good 2024-04-30")
				equal(t, "a loan that caught up", l.standing("G4"), "good 2024-07-10")
				l.sound()

				send("2024-04-30", april, "code=03|09")
				equal(t, "the lost loan, with the right code", l.standing("G1"), "bad 2024-04-30")
				l.sound()
			})
		})
	}
}

func TestALoanIsRepaidFromArrearsWhereTheCodesOfWriteOffsAreBorneOut(t *testing.T) {
	for name, c := range map[string]struct{ closed, writtenOff, first, second string }{
		"each code matches a row":                {"on", "code=03", "01", "03"},
		"one matches, and the repaid is named":   {"code=01", "code=03|09", "01", "03"},
		"none matches, and the loan has no code": {"on", "code=03", "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				others := tape(l.withLoans(12)[2:], "0,,")
				options := registry.OutcomeOptions{DaysPastDue: "dpd", Closed: c.closed, WrittenOff: []string{c.writtenOff}}
				must(l.reportFile("id,dpd,code,on\nG1,60,,\nG2,60,,\n"+others, "2024-03-31", options))(t)
				april := must(l.reportFile("id,dpd,code,on\nG1,0,"+c.first+",yes\nG2,0,"+c.second+",\n"+others, "2024-04-30", options))(t)
				equal(t, "G1", l.standing("G1"), "good 2024-04-30")
				equal(t, "warnings", strings.Join(april.Warnings, "; "), "")
			})
		})
	}
}

func TestAMistypedCodeIsNoticedBesideAnotherComparison(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		others := tape(l.withLoans(12)[3:], "0,,0")
		options := registry.OutcomeOptions{DaysPastDue: "dpd", Closed: "code!=missing", WrittenOff: []string{"code=03|90 & lost>0"}}
		must(l.reportFile("id,dpd,code,lost\nG1,60,,0\nG2,60,,0\nG3,60,,0\n"+others, "2024-03-31", options))(t)
		april := must(l.reportFile("id,dpd,code,lost\nG1,0,09,500\nG2,0,03,700\nG3,0,03,900\n"+others, "2024-04-30", options))(t)
		warnsOf(t, april.Warnings, `"G1"`)
		equal(t, "the loan that was lost under the other code", l.standing("G1"), "open")
	})
}

func TestAColumnOfWriteOffsThatMarksNothingIsPointedOut(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(12)
		options := registry.OutcomeOptions{DaysPastDue: "dpd", Closed: "ended", WrittenOff: []string{"flag"}}
		options.Partial = true
		summary := must(l.reportFile("id,date,dpd,ended,flag\nG1,2024-03-31,60,,0\nG1,2024-04-30,0,yes,0\n", "2024-04-30", options))(t)
		warnsOf(t, summary.Warnings, "--written-off matches no row")
	})
}
