package registry_test

import (
	"testing"

	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// amendmentOn returns the amendment of one of the loans of [lender.withLoans]. Its id has a further plus sign.
func amendmentOn(day, id string) registry.Application {
	attributes := map[string]scorecard.Value{"income": scorecard.Number(2500)}
	return registry.Application{ID: id + "+", Supersedes: id, Date: date(day), Attributes: attributes}
}

func (l *lender) amend(day, id string) {
	l.t.Helper()
	must(l.Rollout("live").Decide(l.t.Context(), on("2024-04-05"), amendmentOn(day, id)))(l.t)
}

func TestAnAmendmentTakesOverWhatWasSaidOfItsLoan(t *testing.T) {
	const first = "2024-01-10"
	// Each case begins after March's file, which shows G1 as 60 days late and G2 as up to date.
	for name, c := range map[string]struct {
		steps    func(l *lender, others string, march int64)
		id, want string
	}{
		"it closes from arrears": {func(l *lender, others string, _ int64) {
			l.amend(first, "G1")
			l.service("2024-04-30", "G1,0,yes\nG2,0,\n"+others)
		}, "G1+", "open"},
		"it is dated after its rows, and closes from arrears": {func(l *lender, others string, _ int64) {
			l.amend("2024-04-05", "G1")
			l.service("2024-04-30", "G1+,0,yes\nG2,0,\n"+others)
		}, "G1+", "open"},
		"it is amended twice, and leaves in arrears": {func(l *lender, others string, _ int64) {
			l.amend(first, "G1")
			l.amend(first, "G1+")
			l.service("2024-04-30", "G2,0,\n"+others)
			equal(l.t, "left in arrears", l.status("2024-04-30").Servicer.LeftLate, 1)
		}, "G1++", "open"},
		"it leaves while up to date": {func(l *lender, others string, _ int64) {
			l.amend(first, "G2")
			l.service("2024-04-30", "G1,30,\n"+others)
		}, "G2+", "good 2024-04-30"},
		"only an override approves it": {func(l *lender, others string, _ int64) {
			declined := amendmentOn(first, "G1")
			declined.PolicyDecline = "fraud"
			must(l.Rollout("live").Decide(l.t.Context(), on("2024-04-05"), declined))(l.t)
			check(l.t, l.Override(l.t.Context(), on("2024-04-06"), "G1+", registry.Approve))
			l.sound()
			l.service("2024-04-30", "G1,0,yes\nG2,0,\n"+others)
		}, "G1+", "open"},
		"another rollout decides it, and it leaves in arrears": {func(l *lender, others string, _ int64) {
			ctx, next := l.t.Context(), l.Rollout("next")
			policy := l.status("2024-03-31").Policy
			must(next.Start(ctx, on("2024-04-01"), registry.RolloutOptions{Policy: policy, Arms: arms("m@1")}))(l.t)
			must(next.Decide(ctx, on("2024-04-05"), amendmentOn(first, "G1"), amendmentOn(first, "G2")))(l.t)
			l.service("2024-04-30", "G2,0,\n"+others, wholeBook)
		}, "G1+", "open"},
		"its date is earlier, so that a row on record ends its window": {func(l *lender, _ string, _ int64) {
			l.amend("2023-09-10", "G2")
		}, "G2+", "good 2024-03-10"},
		"the file that ended its window is retracted": {func(l *lender, _ string, march int64) {
			l.amend("2023-09-10", "G2")
			l.retract(march)
		}, "G2+", "open"},
		"a file from before its date comes late": {func(l *lender, others string, _ int64) {
			l.amend("2024-04-05", "G2")
			l.service("2024-02-29", "G1,30,\nG2,90,\n"+others)
		}, "G2+", "bad 2024-04-05"},
		"a bad row was corrected, and the correction is retracted": {func(l *lender, others string, _ int64) {
			l.service("2024-04-30", "G1,90,\nG2,0,\n"+others)
			correction := l.say("2024-05-02", registry.OpenLoan, false)
			l.amend(first, "G1")
			equal(l.t, "while the correction stands", l.standing("G1+"), "open")
			l.retract(correction)
		}, "G1+", "bad 2024-04-30"},
		"the first offer was not taken up": {func(l *lender, _ string, _ int64) {
			l.say("2024-04-02", registry.NotTakenUp, false)
			l.amend(first, "G1")
		}, "G1+", "open"},
	} {
		t.Run(name, func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				others := tape(l.withLoans(12)[2:], "0,")
				c.steps(l, others, l.service("2024-03-31", "G1,60,\nG2,0,\n"+others).Event)
				equal(t, c.id, l.standing(c.id), c.want)
				l.sound()
			})
		})
	}
}

func TestARetractionReachesAnAmendmentThatNoFileHasNamed(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		l.withLoans(2)
		l.say("2024-03-31", registry.Bad, false)
		wrong := l.say("2024-04-02", registry.NotTakenUp, false)
		l.amend("2024-01-10", "G1")
		l.retract(wrong)
		equal(t, "the amendment", l.standing("G1+"), "bad 2024-03-31")
		l.sound()
	})
}

func TestAFileThatIsBeingWrittenReachesANewAmendment(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(6)
		l.registry.SetPartRows(1)
		l.afterPart(1, func() error {
			return errorOf(l.Rollout("live").Decide(t.Context(), on("2024-04-05"), amendmentOn("2023-09-10", "G6")))
		})
		l.service("2024-03-31", ageing(ids, 90, 90))
		equal(t, "the amendment, whose window that file ends", l.standing("G6+"), "good 2024-03-10")
		l.sound()
	})
}

func TestADoubtFollowsAnAmendmentAndEndsWithAnOverride(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ids := l.withLoans(12)
		l.takeSilenceAsGood()
		l.service("2024-02-29", ageing(ids, 30, 30))
		l.service("2024-03-31", "G1,0,yes\n"+tape(ids[2:], "0,"))
		equal(t, "one closed and one gone", l.overdueIDs(), "[G1 G2]")
		l.amend("2024-01-10", "G1")
		l.amend("2024-01-10", "G2")
		equal(t, "their amendments", l.overdueIDs(), "[G1+ G2+]")
		l.sound()

		// An approval that follows a decline begins with a clean slate.
		for _, verdict := range []registry.Verdict{registry.Decline, registry.Approve} {
			check(t, l.Override(t.Context(), on("2024-04-06"), "G1+", verdict))
			must(l.OverrideAll(t.Context(), on("2024-04-06"), registry.Override{ID: "G2+", Decision: verdict}))(t)
			equal(t, "after overrides to "+string(verdict), l.overdueIDs(), "[]")
			l.sound()
		}
	})
}

func TestAnAmendmentInheritsWhatRelease2KeptOfItsLoan(t *testing.T) {
	onReleased(t, 2, func(t *testing.T, r released) {
		// L3 closed straight from arrears, which only the listings of format 2 show.
		must(r.Mend(t.Context(), mender, registry.MendOptions{}))(t)
		for _, id := range []string{"L3", "L3+"} {
			r.amend("2024-01-10", id)
			equal(t, "the source of "+id+"+", r.scalar("SELECT max(source) FROM v_outcomes WHERE id = '"+id+"+'"), "in-doubt")
		}
		equal(t, "warnings", len(r.holds()), 0)
	})
}
