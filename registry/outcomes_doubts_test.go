package registry_test

import (
	"fmt"
	"testing"

	"github.com/scorebook/scorebook/registry"
)

// ageing returns a month's book in which G1 and G2 are so many days late, and the rest up to date.
func ageing(ids []string, first, second int) string {
	return fmt.Sprintf("G1,%d,\nG2,%d,\n", first, second) + tape(ids[2:], "0,")
}

func wholeBook(o *registry.OutcomeOptions) { o.WholeBook = true }

func skipUnknown(o *registry.OutcomeOptions) { o.SkipUnknown = true }

func TestADoubtedFileMakesNoLoanGoodAndNoReportComplete(t *testing.T) {
	for phrase, july := range map[string][2]int{"repeats that for 2024-06": {60, 150}, "seems to have lost its arrears": {0, 0}} {
		t.Run(phrase, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				ids := l.withLoans(6)
				l.service("2024-05-31", ageing(ids, 30, 120))
				l.service("2024-06-30", ageing(ids, 60, 150))
				doubted := l.service("2024-07-31", ageing(ids, july[0], july[1]))
				warnsOf(t, doubted.Warnings, phrase)
				equal(t, "doubted, and recorded", fmt.Sprint(doubted.Servicer.Doubted, doubted.Recorded), "true 0")
				equal(t, "complete", l.status("2024-07-31").Complete, date("2024-06-30"))
				warnsOf(t, l.status("2024-07-31").Warnings, phrase)

				// August's file shows that G1 had reached 90 days in July, the last month of its window.
				l.service("2024-08-31", ageing(ids, 120, 210))
				equal(t, "the late loan", l.standing("G1"), "bad 2024-07-31")
				equal(t, "a loan that paid", l.standing("G3"), "good 2024-07-10")
				equal(t, "complete at last", l.status("2024-08-31").Complete, date("2024-08-31"))
				l.sound()
			})
		})
	}
}

func TestADoubtGoesWithTheFileThatRaisedItOrOnTheSendersWord(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(6)
		july := ageing(ids, 30, 0)
		wrong := l.service("2024-06-30", july).Event
		equal(t, "doubted", l.service("2024-07-31", july).Servicer.Doubted, true)
		confirmed := l.service("2024-07-31", july, wholeBook)
		equal(t, "good on the sender's word", confirmed.Good, 6)
		l.retract(confirmed.Event)
		equal(t, "without that word", l.standing("G3"), "open")
		l.retract(wrong)
		equal(t, "without the misdated file", l.standing("G3"), "good 2024-07-10")
		equal(t, "complete", l.status("2024-07-31").Complete, date("2024-07-31"))
		l.sound()
	})
}

func TestADatedFileSentAgainDoesNotCompleteALaterMonth(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		june := "id,dpd,date\n" + tape(l.withLoans(6), "0,2024-06-30")
		must(l.reportFile(june, "2024-06-30", registry.OutcomeOptions{DaysPastDue: "dpd"}))(t)
		again := must(l.reportFile(june, "2024-07-31", registry.OutcomeOptions{DaysPastDue: "dpd"}))(t)
		warnsOf(t, again.Warnings, "file for 2024-07 repeats that for 2024-06")
		equal(t, "complete", l.status("2024-07-31").Complete, date("2024-06-30"))
	})
}

func TestALoanThatClosesStraightFromArrearsStaysOpen(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(6)
		june := "G1,0,yes\nG2,0,yes\n" + tape(ids[2:], "0,")
		l.service("2024-06-30", june)
		equal(t, "before May's file", l.standing("G1"), "good 2024-06-30")
		may := l.service("2024-05-31", ageing(ids, 75, 0))
		warnsOf(t, may.Warnings, `1 loan closed straight from arrears, as one that is written off does, and stayed open: "G1"`)
		l.service("2024-07-31", june)
		l.service("2024-08-31", tape(ids[2:], "0,"))
		equal(t, "after its window, and after it has left", l.standing("G1"), "open")
		equal(t, "the loan that was up to date", l.standing("G2"), "good 2024-06-30")
		equal(t, "counted as left in arrears", l.status("2024-08-31").Servicer.LeftLate, 1)
		l.sound()
	})
}

func TestAnErasedLoanNeedsNoFlagAndHidesNoOtherID(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(30)
		l.service("2024-02-29", tape(ids, "0,"))
		must(l.Erase(t.Context(), mender, "G3"))(t)

		// G4 has left, and its id differs from the erased one as neighbours do.
		march := l.service("2024-03-31", tape(ids[:3], "0,")+tape(ids[4:], "0,"))
		equal(t, "passed over", fmt.Sprint(march.Unknown), "[{G3 4 not on record, and taken for an erased loan}]")
		equal(t, "the loan that left", l.standing("G4"), "good 2024-03-31")

		rest := tape(ids[:2], "0,") + tape(ids[6:], "0,")
		for rows, phrase := range map[string]string{
			"G3,0,\nG5,0,\nH6,0,\n": "only 1 can be of erased loans",
			"g5,0,\nG6,0,\n":        `The file lacks the loan "G5", which is much like it`,
		} {
			l.refuses(registry.ErrNotFound, phrase, func() error { return errorOf(l.tryService("2024-04-30", rest+rows)) })
		}
		l.sound()
	})
}

func TestNoAbsenceIsInferredFromANearMiss(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(40)
		l.approve("2024-01-10", "LOAN-0017", "K4821", "M9935", "Q5550")
		l.service("2024-02-29", tape(append(ids, "LOAN-0017", "K4821", "Q5550"), "0,"))
		march := l.service("2024-03-31", tape(ids, "0,")+tape([]string{"loan17", "K4281", "M99355"}, "30,"), skipUnknown)
		equal(t, "listed as passed over", len(march.Unknown), 3)
		warnsOf(t, march.Warnings, `lacks 3 loans whose id is much like an unknown one, so nothing was inferred from that: "LOAN-0017"`)
		for id, want := range map[string]string{"LOAN-0017": "open", "K4821": "open", "M9935": "open", "Q5550": "good 2024-03-31"} {
			equal(t, id, l.standing(id), want)
		}
		l.service("2024-04-30", tape(ids, "0,"))
		equal(t, "a loan that leaves after that", l.standing("K4821"), "open")
		l.sound()
	})
}

func TestARepeatedFileIsDoubtedThoughOneOfItsLoansWasErasedSince(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(6)
		l.service("2024-06-30", ageing(ids, 30, 60))
		must(l.Erase(t.Context(), mender, "G5"))(t)
		warnsOf(t, l.service("2024-07-31", ageing(ids, 30, 60)).Warnings, "repeats that for 2024-06")
		equal(t, "a loan whose window ended in July", l.standing("G3"), "open")
	})
}
