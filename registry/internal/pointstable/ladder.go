package pointstable

import (
	"slices"

	"github.com/scorebook/scorebook/scorecard"
)

// closeLadder reads ranges that are meant to be tried in order, as <25, <40, >=40 are, by
// starting each where the one above it ends. The last row must take all that is left.
// Without that, rows such as >=25 and >=40 may be meant to add up, and stay an overlap.
func (b *binner) closeLadder() {
	var ranges []*entry
	for i, e := range b.entries {
		if e.Kind == scorecard.RangeBin && !e.isLoneValue() {
			ranges = append(ranges, &b.entries[i])
		}
	}
	if len(ranges) < 2 {
		return
	}
	rising := ranges[0].From == nil
	isStep := func(e *entry) bool { return (e.From == nil) == rising && (e.To != nil) == rising }
	steps := ranges
	if last := len(ranges) - 1; !isStep(ranges[last]) {
		steps = ranges[:last]
	} else if !b.has(scorecard.OtherBin) {
		return
	}
	if len(steps) < 2 || slices.ContainsFunc(steps, func(e *entry) bool { return !isStep(e) }) {
		return
	}
	for i, step := range steps[1:] {
		if rising && *step.To <= *steps[i].To || !rising && *step.From >= *steps[i].From {
			return
		}
	}
	for i, step := range steps[1:] {
		above := steps[i]
		if rising {
			step.From, step.ExcludesFrom = above.To, above.IncludesTo
		} else {
			step.To, step.IncludesTo = above.From, above.ExcludesFrom
		}
	}
	b.warn("its ranges overlap, so the first that matches wins: read %s as %s", steps[1], steps[1].Label())
}
