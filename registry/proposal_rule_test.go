package registry_test

import (
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

// At its present weight the cap moves nothing, but no review could then take traffic from the challenger.
func TestACapOnTheChampionWaits(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, ro := t.Context(), l.withModels().start(func(o *registry.RolloutOptions) {
			o.Arms[1].Cutoff, o.Weights = champion.Cutoff{MaxPBad: new(0.95)}, []float64{0.7, 0.3}
		})
		l.strict()
		if s := must(ro.Cap(ctx, on("2024-01-02"), "#0", 0.7))(t); s.Waiting == nil || l.inForce().Arms[0].Cap != 0 {
			t.Fatalf("one person capped the champion: %+v", s)
		}
		equal(t, "the cap once approved", must(ro.Approve(ctx, second("2024-01-02"), 0))(t).Arms[0].Cap, 0.7)
		l.sound()
	})
}
