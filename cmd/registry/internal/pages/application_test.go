package pages

import (
	"testing"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func TestAnApplicationsPageTellsOfReferralsAndPolicyDeclines(t *testing.T) {
	t.Parallel()
	ctx, r, by := t.Context(), newRegistry(t), byOn(time.January)
	p := r.Portfolio("")
	_, _, err := p.ImportExternal(ctx, by, "trees", registry.ExternalModel{PBad: "p", Reasons: "why"})
	check(err)
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: []champion.Arm{{Model: "trees@1"}}}
	options.Policy.ReferBand, options.Policy.OnFlag = 20, champion.DeclineFlagged
	must(p.Rollout("live").Start(ctx, by, options))
	near := map[string]scorecard.Value{"p": scorecard.Number(0.2), "why": scorecard.Category("Recent arrears")}
	must(p.Rollout("live").Decide(ctx, by,
		registry.Application{ID: "waiting", Attributes: near},
		registry.Application{ID: "settled", Attributes: near},
		registry.Application{ID: "blank", Attributes: map[string]scorecard.Value{"p": {}}},
		registry.Application{ID: "minor", PolicyDecline: "Under 18"}))
	must(p.OverrideAll(ctx, by, registry.Override{ID: "settled", Decision: registry.Decline, Reason: "no reply", ApplicantReasons: []string{"Income unverified"}}))

	v := signedIn(t, r)
	v.want("/p/default/applications?id=waiting", 200, "Referred by trees@1", "Nobody has settled", "Recent arrears")
	v.want("/p/default/applications?id=settled", 200, "Declined by an override", "own answer was to refer", "Income unverified", "no reply")
	v.want("/p/default/applications?id=blank", 200, "Declined by trees@1", "probability is missing")
	v.want("/p/default/applications?id=minor", 200, "Declined by a policy rule, on every arm", "Under 18")
	v.want("/p/default/rollouts/live", 200, "Nobody has settled 1 referral")
	v.want("/p/default/models/trees@1", 200, "An outside model", "not given")
}
