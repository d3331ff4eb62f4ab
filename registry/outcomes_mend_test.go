package registry

import (
	"testing"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/record"
)

// A replay fails on the listed loans that no earlier release left, so one of those must always be listed.
func TestWhatAnEarlierReleaseLeftCrowdsNoFailureOutOfAReplay(t *testing.T) {
	var plan mendPlan
	for _, isOld := range []bool{true, false} {
		for range 3 * maxDifferences {
			plan.note(&record.Difference{Application: new(record.Application), Due: loan.Standing{Outcome: loan.Bad}, IsOld: isOld})
		}
	}
	failures := 0
	for _, listed := range plan.Loans {
		if !listed.isOld {
			failures++
		}
	}
	if failures != maxDifferences || len(plan.Loans) != 2*maxDifferences || plan.Mended != 6*maxDifferences {
		t.Errorf("of %d differences, %d are listed and %d of those are failures", plan.Mended, len(plan.Loans), failures)
	}
}
