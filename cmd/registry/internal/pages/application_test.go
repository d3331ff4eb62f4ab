package pages

import (
	"strings"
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
	v.want("/p/default/applications?id=minor", 200, "Declined by a policy rule, on every arm", "Under 18", "did not score it")
	v.want("/p/default/rollouts/live", 200, "Nobody has settled 1 referral")
	v.want("/p/default/models/trees@1", 200, "An outside model", "not given")
}

func TestAnApplicationsPageSaysWhoOverrodeItAndWhatAmendedIt(t *testing.T) {
	t.Parallel()
	ctx, r, by := t.Context(), newRegistry(t), byOn(time.January)
	p := r.Portfolio("")
	_, _, err := p.ImportExternal(ctx, by, "trees", registry.ExternalModel{PBad: "p", Reasons: "why"})
	check(err)
	must(p.Rollout("live").Start(ctx, by, registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: []champion.Arm{{Model: "trees@1"}}}))
	risky := map[string]scorecard.Value{"p": scorecard.Number(0.4), "why": scorecard.Category("Recent arrears")}
	must(p.Rollout("live").Decide(ctx, by,
		registry.Application{ID: "appealed", Attributes: risky},
		registry.Application{ID: "stated", Attributes: risky},
		registry.Application{ID: "a&b", Supersedes: "stated", Attributes: map[string]scorecard.Value{"p": scorecard.Number(0.01)}}))
	underwriter := registry.By{Actor: "senior underwriter", Reason: "the arrears were the bank's error", At: by.At}
	must(p.OverrideAll(ctx, underwriter, registry.Override{ID: "appealed", Decision: registry.Approve}))

	v := signedIn(t, r)
	page := v.want("/p/default/applications?id=appealed", 200, "Approved by an override", "no longer stands, were: Recent arrears")
	_, banner, _ := strings.Cut(page.body, `<section class="banner`)
	banner, _, _ = strings.Cut(banner, "</section>")
	if !strings.Contains(banner, "senior underwriter") || !strings.Contains(banner, "the arrears were the bank") || strings.Contains(banner, "Recent arrears") {
		t.Errorf("the banner must say who overrode it and why, and not give the decline's reasons:\n%s", banner)
	}
	first := v.want("/p/default/applications?id=stated", 200, "Superseded by an amendment", "p from 0.4 to 0.01")
	amended := v.want("/p/default/applications?id=a%26b", 200, "Approved by trees@1", "It amends", "why from Recent arrears to missing")
	if !strings.Contains(first.body, `applications?id=a%26b"`) || !strings.Contains(amended.body, `applications?id=stated"`) {
		t.Error("the two pages do not link to each other")
	}
}
