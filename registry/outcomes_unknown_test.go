package registry_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/scorebook/scorebook/registry"
)

func without(ids []string, gone ...string) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return slices.Contains(gone, id) })
}

func TestAMistypedDigitDoesNotPassForAnErasedLoan(t *testing.T) {
	for _, erasures := range []int{1, 25} {
		t.Run(fmt.Sprint(erasures, " erased"), func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				ids := l.withLoans(60)
				l.service("2024-02-29", tape(ids, "0,"))
				must(l.Erase(t.Context(), mender, ids[2:2+erasures]...))(t)
				// The erased G3 has left, and G54 is typed as G94.
				march := l.service("2024-03-31", tape(without(ids, "G3", "G54"), "0,")+"G94,60,\n")
				warnsOf(t, march.Warnings, `much like an unknown one, so nothing was inferred from that: "G54"`)
				equal(t, "the mistyped loan", l.standing("G54"), "open")
				l.sound()
			})
		})
	}
}

func TestAnErasedLoanThatHasLeftTheFilesExcusesNoID(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(30)
		l.service("2024-02-29", tape(ids, "0,"))
		must(l.Erase(t.Context(), mender, "G3"))(t)
		l.service("2024-03-31", tape(ids, "0,"))
		l.service("2024-04-30", tape(without(ids, "G3"), "0,"))
		mistyped := tape(without(ids, "G3", "G20"), "0,") + "twenty,60,\n"
		l.refuses(registry.ErrNotFound, `no application "twenty"`, func() error { return errorOf(l.tryService("2024-05-31", mistyped)) })

		equal(t, "unknown in March's file, sent again", len(l.service("2024-03-31", tape(ids, "0,")).Unknown), 1)
		must(l.Erase(t.Context(), mender, "G7"))(t)
		equal(t, "unknown after another erasure", len(l.service("2024-05-31", tape(without(ids, "G3"), "0,")).Unknown), 1)
		l.sound()
	})
}

func TestTheFirstIDOfAnAmendedLoanCanBeNearlyMissed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(30)
		l.approve("2024-01-10", "K4821")
		amendment := amendmentOn("2024-01-10", "K4821")
		amendment.ID = "verified"
		must(l.Rollout("live").Decide(t.Context(), on("2024-01-20"), amendment))(t)
		l.service("2024-02-29", tape(ids, "0,")+"K4821,0,\n")
		l.service("2024-03-31", tape(ids, "0,")+"K4281,30,\n", skipUnknown)
		equal(t, "the amendment", l.standing("verified"), "open")
		l.sound()
	})
}
