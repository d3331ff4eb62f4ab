package registry_test

import (
	"fmt"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func TestDiffWeightsItsApprovalRates(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		history := "income,weight\n"
		for i, weight := range []int{1, 1, 1, 7} {
			history += fmt.Sprintf("%d,%d\n", 1000*(i+1), weight)
		}
		must(l.Import(t.Context(), modeller, file(history), registry.ImportOptions{Weight: "weight", NotFinanced: true}))(t)
		_, _, err := l.ImportModel(t.Context(), modeller, "pd", file("feature,bin,points\nbase,,500\nincome,<3500,0\nincome,>=3500,30\n"), scorecard.Scaling{})
		check(t, err)
		d := must(l.Diff(t.Context(), "pd", "pd", registry.DiffOptions{Cutoff: champion.Cutoff{ApprovalRate: 0.7}}))(t)
		if !d.Weighted || d.ApprovalRateA != 0.7 || d.ApprovalRateB != 0.7 || d.ApprovedA != 1 {
			t.Errorf("one applicant in four, with 70%% of the weight, should pass: %+v", d)
		}
	})
}
