package registry

import (
	"reflect"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// needsSecondPerson is the strict four-eyes rule. Every change by hand waits, unless all that it does
// is known to be safe. So a setting or a control that is added later waits until it is listed here.
//
// `audit replay` holds old changes to this rule. Before tightening it, keep the looser form
// for the events of earlier formats, as [neededSecondPersonInFormat2] does.
func needsSecondPerson(kind record.Kind, before, next champion.State) bool {
	if kind == record.KindPause || kind == record.KindStop {
		return false
	}
	if kind == record.KindRollback {
		// One person may go back to a card that is still live, but not to one that was dropped or suspended.
		return !before.Arms[next.Champion()].Live()
	}
	if len(before.Arms) == 0 {
		return true
	}
	// Undo the safe parts of the change, and see whether anything is left of it.
	rest := next
	rest.Policy = undoTightening(before.Policy, next.Policy)
	rest.Arms = undoSafeArmChanges(before.Arms, next.Arms)
	rest.Prior = before.Prior // it follows from the arms and the history, and nobody sets it
	return !reflect.DeepEqual(rest, before)
}

// undoTightening returns next with the old value of each setting that became more cautious.
func undoTightening(before, next champion.Policy) champion.Policy {
	if next.Control < before.Control {
		next.Control = before.Control
	}
	if isLowerLimit(before.ControlMaxPBad, next.ControlMaxPBad) {
		next.ControlMaxPBad = before.ControlMaxPBad
	}
	if isLowerLimit(before.MaxBadRate, next.MaxBadRate) {
		next.MaxBadRate = before.MaxBadRate
	}
	if isLowerLimit(before.MaxApprovalRate, next.MaxApprovalRate) {
		next.MaxApprovalRate = before.MaxApprovalRate
	}
	if next.ReferBand < before.ReferBand {
		next.ReferBand = before.ReferBand
	}
	if next.OnFlag == champion.DeclineFlagged {
		next.OnFlag = before.OnFlag
	}
	if !next.AutoPromote {
		next.AutoPromote = before.AutoPromote
	}
	return next
}

// isLowerLimit compares upper limits, of which 0 means none.
func isLowerLimit(before, next float64) bool { return next != 0 && (before == 0 || next < before) }

// undoSafeArmChanges undoes the adding and dropping of arms without traffic, and the
// lowering of a challenger's cap. If that cap moved a weight, the weight still shows the change.
// A cap on the champion is never safe: it keeps traffic on challengers, however badly they do.
func undoSafeArmChanges(before, next []champion.Arm) []champion.Arm {
	next = slices.Clone(next)
	for len(next) > len(before) && next[len(next)-1].Role == champion.Shadow {
		next = next[:len(next)-1]
	}
	for i := range min(len(before), len(next)) {
		if !before[i].Live() && next[i].Role == champion.Dropped {
			next[i] = before[i]
		}
		if before[i].Role != champion.Champion && isLowerLimit(before[i].Cap, next[i].Cap) {
			next[i].Cap = before[i].Cap
		}
	}
	return next
}
