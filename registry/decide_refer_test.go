package registry_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

// plainCard scores 600 with an income of 5,000 or more, 585 with one of 3,000, and 500 below that.
const plainCard = `feature,bin,points,reason
base,,490,
income,<3000,0,Income is low
,3000 to <5000,85,
,5000+,100,
housing,owner | rent,10,
`

// startPlain begins the rollout "live" of the plain card, with the cut-offs 600 and 590.
func (l *lender) startPlain(edit func(*champion.Policy)) *registry.Rollout {
	l.t.Helper()
	for range 2 {
		_, _, err := l.ImportCard(l.t.Context(), modeller, "pd", file(plainCard), registry.CardOptions{})
		check(l.t, err)
	}
	return l.start(func(o *registry.RolloutOptions) {
		o.Arms[0].Cutoff.MinScore, o.Arms[1].Cutoff.MinScore = new(600.0), new(590.0)
		edit(&o.Policy)
	})
}

func applicant(id string, income float64, housing string) registry.Application {
	return registry.Application{ID: id, Attributes: map[string]scorecard.Value{"income": scorecard.Number(income), "housing": scorecard.Category(housing)}}
}

// told sums up answers as their caller would read them.
func told(decisions ...registry.Decision) string {
	var lines []string
	for _, d := range decisions {
		line := fmt.Sprintf("%s %s %q", d.ID, d.Decision, d.Reasons)
		if d.Standing != d.Decision {
			line += fmt.Sprintf(", now %s %q", d.Standing, d.StandingReasons)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func TestReferralsAreSettledByOverrides(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, day := t.Context(), on("2024-01-10")
		live := l.startPlain(func(p *champion.Policy) { p.ReferBand = 20 })
		applications := []registry.Application{applicant("top", 6000, "rent"), applicant("low", 1000, "rent")}
		for _, id := range []string{"r1", "r2", "r3", "r4", "r5"} {
			applications = append(applications, applicant(id, 4000, "rent"))
		}
		first := must(live.Decide(ctx, day, applications...))(t)
		equal(t, "the answers", told(first[:3]...), `top approve []
low decline ["Income is low"]
r1 refer ["Income is low"]`)
		status := l.status("2024-01-10")
		equal(t, "unsettled", status.Unsettled, 5)
		equal(t, "the warning", strings.Contains(strings.Join(status.Warnings, " "), "5 referrals"), true)

		reasons := must(l.OverrideOne(ctx, day, registry.Override{ID: "r1", Decision: registry.Decline, ApplicantReasons: []string{"Income could not be verified"}}))(t)
		equal(t, "the reasons for the applicant", strings.Join(reasons, "|"), "Income could not be verified")
		const worksheet = "id,decision,reason,applicant_reasons\nr2,approve,payslips of r2 seen,\nr3,Declined,no documents,\nr4,decline,,Rent | Debts\nr5,,,\n"
		overrideFile := func(text string) (*registry.OverrideSummary, error) { return l.OverrideFile(ctx, day, file(text)) }
		l.refuses(registry.ErrNotFound, "loans.csv line 6", func() error { return errorOf(overrideFile(worksheet + "nobody,approve,x,\n")) })
		l.refuses(registry.ErrInvalid, "are both for", func() error { return errorOf(overrideFile(worksheet + "r2,decline,x,\n")) })
		l.refuses(registry.ErrInvalid, "is not a decision", func() error { return errorOf(overrideFile(worksheet + "low,refer,x,\n")) })
		l.registry.SetPartRows(2)
		equal(t, "the file", fmt.Sprint(*must(overrideFile(worksheet))(t)), "{1 2 3 0 [passed over 1 row with no decision]}")
		equal(t, "the file again", must(overrideFile(worksheet))(t).Unchanged, 3)

		equal(t, "the repeated answers", told(must(live.Decide(ctx, day, applications[2:]...))(t)...), `r1 refer ["Income is low"], now decline ["Income could not be verified"]
r2 refer ["Income is low"], now approve []
r3 refer ["Income is low"], now decline ["Income is low"]
r4 refer ["Income is low"], now decline ["Rent" "Debts"]
r5 refer ["Income is low"]`)
		story := must(l.Story(ctx, "r2"))(t)
		equal(t, "the story", fmt.Sprint(story.Routing.Arms[1].Verdict, ", ", story.Steps[1].Reason), "refer, payslips of applicant #4 seen")
		equal(t, "the waiting list", fmt.Sprint(must(l.Query(ctx, "referrals", nil))(t).Rows[0][0]), "r5")

		l.refuses(registry.ErrConflict, "r5", func() error {
			return errorOf(l.ReportOutcomes(ctx, day, registry.ReportScope{AsOf: date("2024-03-01")}, registry.Report{ID: "r5", Outcome: registry.Good}))
		})
		l.report("2024-03-01", registry.Report{ID: "top", Outcome: registry.Good}, registry.Report{ID: "r2", Outcome: registry.Bad, Date: date("2024-02-01")})
		status = l.status("2024-03-01")
		equal(t, "referred and unsettled", [2]int64{status.Referred, status.Unsettled}, [2]int64{5, 1})
		equal(t, "the value, with the referred loan's loss", *status.Arms[1].Value, (1.0-5)/7)
		l.sound()
	})
}

func TestAFlaggedApplicationFollowsTheRolloutsRule(t *testing.T) {
	const unrecognised = `"Information is missing or was not recognised: housing"`
	for rule, want := range map[champion.FlagRule]string{
		champion.ScoreFlagged:   "boat approve []\npoor decline [\"Income is low\"]",
		champion.ReferFlagged:   "boat refer [" + unrecognised + "]\npoor refer [" + unrecognised + ` "Income is low"]`,
		champion.DeclineFlagged: "boat decline [" + unrecognised + "]\npoor decline [" + unrecognised + ` "Income is low"]`,
	} {
		t.Run(string(rule), func(t *testing.T) {
			onBothEngines(t, func(t *testing.T, l *lender) {
				live := l.startPlain(func(p *champion.Policy) { p.OnFlag = rule })
				batch := must(live.DecideBatch(t.Context(), on("2024-01-10"), applicant("boat", 6000, "boat"), applicant("poor", 1000, "")))(t)
				equal(t, "the answers", told(batch.Decisions...), want)
				equal(t, "the warnings", strings.Join(batch.Warnings, "\n"),
					`in all 2 applications the columns ["housing"] hold only values unseen in training; check their codes and units`)
				l.sound()
			})
		})
	}
}

func TestAPolicyDeclineBindsEveryArmAndStaysOutOfInference(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx, day := t.Context(), on("2024-01-10")
		live := l.withModels().start(func(o *registry.RolloutOptions) {
			o.Policy.Control, o.Policy.Amount, o.Policy.OnFlag = 0.99, "income", champion.ReferFlagged
		})
		applications := l.applications(40, "2024-01-10")
		for i := range 20 {
			applications[i].PolicyDecline = "Bankrupt"
		}
		applications[0].Attributes = nil
		var reports []registry.Report
		for i, d := range must(live.Decide(ctx, day, applications...))(t) {
			if i >= 20 {
				reports = append(reports, registry.Report{ID: d.ID, Outcome: registry.Good})
			} else if told(d) != d.ID+` decline ["Bankrupt"]` || d.ApprovalProbability != 0 {
				t.Errorf("got %+v", d)
			}
		}
		story := must(l.Story(ctx, applications[1].ID))(t)
		equal(t, "the story", fmt.Sprint(story.Decision, " ", story.Routing.PolicyDecline), "policy-decline Bankrupt")

		equal(t, "a repeat", told(must(live.Decide(ctx, day, applications[0]))(t)...), applications[0].ID+` decline ["Bankrupt"]`)
		applications[0].PolicyDecline = "A guess"
		l.refuses(registry.ErrConflict, "for another reason", func() error { return errorOf(live.Decide(ctx, day, applications[0])) })
		l.refuses(registry.ErrInvalid, `"NA" is not a reason`, func() error {
			return errorOf(live.Decide(ctx, day, registry.Application{ID: "new", PolicyDecline: "NA"}))
		})
		applications[1].PolicyDecline, applications[20].PolicyDecline = "", "Fraud"
		l.refuses(registry.ErrConflict, "already declined by policy", func() error { return errorOf(live.Decide(ctx, day, applications[1])) })
		l.refuses(registry.ErrConflict, "use an override", func() error { return errorOf(live.Decide(ctx, day, applications[20])) })

		l.report("2024-03-01", reports...)
		status := l.status("2024-03-01")
		equal(t, "the evidence", [2]int64{status.Applications, status.PolicyDeclined}, [2]int64{20, 20})
		equal(t, "left out of a fit", must(l.Fit(ctx, on("2024-03-02"), "pd", registry.FitOptions{}))(t).Sample.LeftOut.PolicyDeclined, 20)
		l.sound()
	})
}

func TestAFileOfPolicyDeclinesAndBlankColumns(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		live := l.startPlain(func(*champion.Policy) {})
		var decisions []registry.Decision
		decide := func(text string) ([]string, error) {
			return live.DecideFile(t.Context(), on("2024-01-10"), file("id,income,housing,rule\n"+text), registry.DecideOptions{PolicyDecline: "rule"},
				func(d registry.Decision) error {
					decisions = append(decisions, d)
					return nil
				})
		}
		l.refuses(registry.ErrInvalid, `line 3, column "rule": "false" is not a reason`, func() error { return errorOf(decide("a,6000,rent,true\nb,6000,rent,false\n")) })
		notes := must(decide("a,6000,,\nb,6000,rent,Under 18\nc,6000,,NA\n"))(t)
		equal(t, "the answers", told(decisions...), "a approve []\nb decline [\"Under 18\"]\nc approve []")
		equal(t, "the warning", slices.Contains(notes, `in all 2 applications the columns ["housing"] are missing; check the feed`), true)
		l.sound()
	})
}

func TestAnOutsideModelIsAnArm(t *testing.T) {
	onBothEngines(t, func(t *testing.T, l *lender) {
		ctx := t.Context()
		model := registry.ExternalModel{PBad: "trees", Reasons: "why", File: file("abc"), Digest: strings.Repeat("0", 64)}
		l.refuses(registry.ErrInvalid, "the file's SHA-256 is ba7816bf", func() error {
			_, _, err := l.ImportExternal(ctx, modeller, "pd", model)
			return err
		})
		model.File, model.Digest = file("abc"), ""
		for range 2 {
			_, _, err := l.ImportExternal(ctx, modeller, "pd", model)
			check(t, err)
		}
		must(l.Import(ctx, modeller, file(l.history(20, "2022-06-15")), historyOptions))(t)
		l.refuses(registry.ErrInvalid, "applicants that the model can score", func() error {
			byRate := []champion.Arm{{Model: "pd@1", Cutoff: champion.Cutoff{ApprovalRate: 0.7}}}
			return errorOf(l.Rollout("live").Start(ctx, on("2024-01-01"), registry.RolloutOptions{Policy: champion.DefaultPolicy(1, 5), Arms: byRate}))
		})
		live := l.start(func(o *registry.RolloutOptions) {
			o.Policy.Control, o.Policy.ControlMaxPBad = 0.5, 0
			o.Arms[0].Cutoff.MaxPBad, o.Arms[1].Cutoff.MinScore = new(1.0), new(-1e6)
		})
		sent := func(id string, pBad scorecard.Value) registry.Application {
			return registry.Application{ID: id, Attributes: map[string]scorecard.Value{"trees": pBad, "why": scorecard.Category("Debts | Arrears")}}
		}
		for i, pBad := range slices.Repeat([]scorecard.Value{{}, scorecard.Number(-0.1), scorecard.Number(1.5), scorecard.Category("NaN")}, 4) {
			d := must(live.Decide(ctx, on("2024-01-10"), sent(fmt.Sprint(i), pBad)))(t)[0]
			if d.Decision != registry.Decline || d.ApprovalProbability != 0 || len(d.Flags) != 1 {
				t.Errorf("%q gets %+v", pBad, d)
			}
		}
		equal(t, "its p_bad", must(live.Decide(ctx, on("2024-01-10"), sent("fine", scorecard.Number(0.07))))(t)[0].PBad, 0.07)
		equal(t, "its reasons", fmt.Sprint(must(l.Score(ctx, "pd", sent("", scorecard.Number(0.4))))(t)[0].Reasons), "[Debts Arrears]")
		l.sound()
	})
}
