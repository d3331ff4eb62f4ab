// Package demo plays a simulated lender through the whole loop, with the same
// library calls that a real one would make.
package demo

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

const (
	model, rollout = "pd", "launch"
	window         = 12
	// A good loan earns gain times its amount, and a bad one loses loss times it.
	gain, loss = 0.1, 0.5

	historyMonths, historyApplicants = 24, 800
	liveMonths, liveApplicants       = 36, 1500
)

// Options sets the story.
type Options struct {
	Portfolio string
	Seed      uint64
	// End is the day on which the lender looks back. The last month played is the one before.
	End time.Time
	// Narrate receives the story a line at a time.
	Narrate func(line string)
}

// Result names what there is to explore.
type Result struct {
	Registry string `json:"registry"`
	Rollout  string `json:"rollout"`
	Champion string `json:"champion"`
	// Declined is the id of a declined application.
	Declined string `json:"declined"`
}

// lender is the story in progress.
type lender struct {
	Options
	ctx       context.Context
	portfolio *registry.Portfolio
	world     world
	launch    time.Time
	// due holds the outcomes still to come, by the month in which they show.
	due      map[champion.Month][]registry.Report
	promoted bool
	// trueBadRate is that of the past applicants whom a card learns from, rejects included.
	trueBadRate float64
	result      Result
}

// Play fills a registry, which must hold nothing.
func Play(ctx context.Context, r *registry.Registry, o Options) (*Result, error) {
	held, err := r.Portfolios(ctx)
	if len(held) > 0 {
		return nil, fault.Conflict("%s already holds a registry, and the demo never touches one; name a new one with %s",
			r, fault.Named("db", "the address"))
	}
	if err != nil && !errors.Is(err, registry.ErrNotFound) {
		return nil, err
	}
	l := &lender{Options: o, ctx: ctx, portfolio: r.Portfolio(o.Portfolio), world: world{random: rand.New(rand.NewPCG(o.Seed, 0))},
		launch: (champion.MonthOf(o.End) - liveMonths).Start(), due: map[champion.Month][]registry.Report{},
		result: Result{Registry: r.String(), Rollout: rollout, Champion: model + "@champion"}}
	for _, act := range []func() error{l.importHistory, l.protect, l.fit, l.rehearse, l.start, l.lend,
		l.showFairness, l.monitor, l.refit, l.countMoney} {
		if err := act(); err != nil {
			return nil, err
		}
	}
	return &l.result, nil
}

func (l *lender) say(format string, args ...any) { l.Narrate(fmt.Sprintf(format, args...)) }

// beforeLaunch signs a step of the preparations.
func (l *lender) beforeLaunch(days int, actor, reason string) registry.By {
	return registry.By{Actor: actor, Reason: reason, At: l.launch.AddDate(0, 0, -days)}
}

func (l *lender) importHistory() error {
	var file bytes.Buffer
	var learntFrom, wouldGoBad float64
	rows := [][]string{append([]string{"id", "applied", "decision", "outcome", "outcome_date"}, features...)}
	for month := range historyMonths {
		for _, p := range l.world.month(l.launch.AddDate(0, month-historyMonths-window-1, 0), historyApplicants) {
			row := []string{p.ID, p.Date.Format(time.DateOnly), "financed", "", ""}
			outcome := p.outcome()
			switch {
			case p.bankrupt:
				row[2] = "bankrupt"
			case p.legacyScore < -0.8:
				row[2] = "declined"
			case p.walksAway:
				row[2] = "withdrawn"
			default:
				row[3], row[4] = string(outcome.Outcome), outcome.Date.Format(time.DateOnly)
			}
			if row[2] == "financed" || row[2] == "declined" {
				learntFrom++
				if p.badAfter > 0 {
					wouldGoBad++
				}
			}
			for _, name := range features {
				row = append(row, p.Attributes[name].String())
			}
			rows = append(rows, row)
		}
	}
	l.trueBadRate = wouldGoBad / learntFrom
	if err := csv.NewWriter(&file).WriteAll(rows); err != nil {
		return err
	}
	s, err := l.portfolio.Import(l.ctx, l.beforeLaunch(21, "modeller", "two years of matured applications"),
		registry.File{Name: "history.csv", Reader: &file}, registry.ImportOptions{
			ID: "id", Date: "applied", Outcome: "outcome", Bad: []string{"bad"}, OutcomeDate: "outcome_date", Decision: "decision",
			Financed: []string{"financed"}, PolicyDeclined: []string{"bankrupt"}, NotTakenUp: []string{"withdrawn"},
		})
	if err == nil {
		l.say("A simulated lender imports %d past applications. It financed %d, and %d went bad.", s.Rows, s.Financed, s.Bad)
		l.say("It declined %d on their score, and cannot know how those rejects would have done.",
			s.NotFinanced-s.PolicyDeclined-s.NotTakenUp)
		l.say("No card learns from the %d bankrupts that a policy rule declined, or from the %d who withdrew.",
			s.PolicyDeclined, s.NotTakenUp)
	}
	return err
}

// wording is what a declined applicant is told of each feature.
var wording = []fitting.FeatureSpec{
	{Name: "bureau_score", Reason: "Credit bureau score is low", Reasons: map[string]string{"missing": "No credit bureau score"}},
	{Name: "income", Reason: "Income is low"},
	{Name: "years_employed", Reason: "Time in employment is short"},
	{Name: "housing", Reason: "Type of residence"},
	{Name: "debt_to_income", Reason: "Debts are high for the income"},
	{Name: "card_utilisation", Reason: "Card balances are near their limits"},
	{Name: "late_payments", Reason: "Recent late payments"},
	{Name: "purpose", Reason: "Purpose of the loan"},
}

func (l *lender) fitOptions(features int, strategies ...string) registry.FitOptions {
	options := fitting.Options{Strategies: strategies, Holdout: 0.2, Seed: l.Seed, Spec: &fitting.Spec{Features: wording[:features]}}
	if slices.Contains(strategies, "parcelling") {
		options.Prudence = []float64{1.5}
	}
	return registry.FitOptions{Options: options}
}

func (l *lender) fit() error {
	incumbent, err := l.portfolio.Fit(l.ctx, l.beforeLaunch(14, "modeller", "the card in use today"), model, l.fitOptions(4, "ignore"))
	if err != nil {
		return err
	}
	challengers, err := l.portfolio.Fit(l.ctx, l.beforeLaunch(14, "modeller", "four more features, under three views of the rejects"),
		model,
		l.fitOptions(len(wording), "anchored", "parcelling", "reclassification"))
	if err != nil {
		return err
	}
	versions := slices.Concat(incumbent.Versions, challengers.Versions)
	var labels []string
	for _, v := range versions {
		labels = append(labels, v.Label())
	}
	evaluation, err := l.portfolio.Evaluate(l.ctx, l.beforeLaunch(14, "modeller", "are the new cards better?"),
		labels, registry.EvaluateOptions{HeldOut: true})
	if err != nil {
		return err
	}
	l.say("")
	l.say("It registers the card that it uses, and three with more features that differ in what they assume of the rejects.")
	l.say("It evaluates them on %d loans that none has learnt from, but loans cannot say which is right about the rejects:",
		evaluation.Models[0].Rows)
	for i, v := range versions {
		l.say("  %s  %-17s Gini %.3f, and %.1f%% of all applicants would go bad",
			v.Label(), v.Strategy, *evaluation.Models[i].Gini, 100*v.Metrics.OverallBadRate)
	}
	l.say("Only a simulation can peek at the truth: %.1f%% would have.", 100*l.trueBadRate)
	anchor := challengers.Versions[0].Diagnostics
	l.say("")
	l.say("The anchored strategy learns from whom the old policy declined. Its model of that policy tells the rejects from the")
	l.say("financed with a Gini of %.2f, and the good loans from the bad with %.2f. Where few were financed, the card leans on it.",
		anchor["policy_gini"], anchor["policy_gini_on_loans"])
	l.say("To check those points, the rollout will approve a small control group regardless of score.")
	return nil
}

func (l *lender) start() error {
	fourEyes := registry.RulesChange{FourEyes: registry.FourEyesOn}
	if _, err := l.portfolio.SetRules(l.ctx, l.beforeLaunch(7, "risk-officer", "model risk policy"), fourEyes); err != nil {
		return err
	}
	options := registry.RolloutOptions{Policy: champion.DefaultPolicy(gain, loss), Seed: &l.Seed}
	options.Policy.Amount, options.Policy.Horizon = "loan_amount", liveMonths
	options.Policy.Control, options.Policy.ControlMaxPBad = 0.02, 0.5
	for version := 1; version <= 4; version++ {
		arm := champion.Arm{Model: fmt.Sprintf("%s@%d", model, version)}
		if _, err := l.portfolio.Approve(l.ctx, l.beforeLaunch(7, "risk-officer", "independent validation passed"), arm.Model); err != nil {
			return err
		}
		options.Arms = append(options.Arms, arm)
	}
	_, err := l.portfolio.Rollout(rollout).Start(l.ctx, l.beforeLaunch(0, "risk-officer", "no offline test can tell these apart"), options)
	if err == nil {
		l.say("")
		l.say("All four go live, for a test of %d months. A good loan earns %.0f%% of its amount, and a bad one loses %.0f%%.",
			liveMonths, 100*gain, 100*loss)
		l.say("Each application draws a card at random, and the traffic moves toward the most profit, as fast as the evidence allows:")
		l.say("")
		l.say("  month     pd@1  pd@2  pd@3  pd@4")
	}
	return err
}

func (l *lender) lend() error {
	for month := range liveMonths {
		start := l.launch.AddDate(0, month, 0)
		end := start.AddDate(0, 1, -1)
		if err := l.decide(start, end); err != nil {
			return err
		}
		s, err := l.portfolio.ReportOutcomes(l.ctx, registry.By{Actor: "servicing", At: end},
			registry.ReportScope{AsOf: end}, l.due[champion.MonthOf(start)]...)
		if err != nil {
			return err
		}
		if month%3 == 2 {
			l.showWeights(end, s.Rollouts[0].Arms)
		}
		if err := l.considerPromotion(end); err != nil {
			return err
		}
	}
	return nil
}

func (l *lender) decide(start, end time.Time) error {
	people := l.world.month(start, liveApplicants)
	applications := make([]registry.Application, len(people))
	for i, p := range people {
		applications[i] = p.Application
		if p.bankrupt {
			applications[i].PolicyDecline = "Undischarged bankruptcy"
		}
	}
	decisions, err := l.portfolio.Rollout(rollout).Decide(l.ctx, registry.By{Actor: "origination", At: end}, applications...)
	if err != nil {
		return err
	}
	appeal := start.Month()%3 == 0 // an underwriter upholds one a quarter
	for i, d := range decisions {
		if people[i].bankrupt {
			continue
		}
		if d.Decision == registry.Decline && (!appeal || d.PBad > 0.2) {
			l.result.Declined = d.ID
			continue
		}
		if d.Decision == registry.Decline {
			appeal = false
			by := registry.By{Actor: "underwriter", Reason: "appeal upheld on further proof of income", At: end}
			if _, _, err := l.portfolio.OverrideWithWarnings(l.ctx, by, registry.Override{ID: d.ID, Decision: registry.Approve}); err != nil {
				return err
			}
		}
		outcome := people[i].outcome()
		month := champion.MonthOf(outcome.Date)
		l.due[month] = append(l.due[month], outcome)
	}
	return nil
}

func (l *lender) showWeights(date time.Time, arms []champion.Arm) {
	const barWidth = 40
	var figures, bar strings.Builder
	total := 0.0
	for i, arm := range arms {
		fmt.Fprintf(&figures, " %4.0f%%", 100*arm.Weight)
		total += arm.Weight
		bar.WriteString(strings.Repeat(fmt.Sprint(i+1), int(barWidth*total+0.5)-bar.Len()))
	}
	l.say("  %s %s   %s", date.Format("2006-01"), &figures, &bar)
}

// considerPromotion is the risk committee, which meets each month and follows the status's next step.
func (l *lender) considerPromotion(date time.Time) error {
	if l.promoted {
		return nil
	}
	status, err := l.portfolio.Rollout(rollout).Status(l.ctx, date)
	if err != nil || status.NextStepKind != champion.StepPromote {
		return err
	}
	s, err := l.portfolio.Rollout(rollout).Promote(l.ctx, registry.By{Actor: "risk-officer", Reason: "monthly risk committee", At: date},
		"", false)
	if err != nil {
		return err
	}
	l.promoted = true
	l.say("           the risk committee %s", s.Change)
	return nil
}

func (l *lender) refit() error {
	by := registry.By{Actor: "modeller", Reason: "refit with the matured live loans", At: l.launch.AddDate(0, liveMonths, 0)}
	fit, err := l.portfolio.Fit(l.ctx, by, model, l.fitOptions(len(wording), "reweighting"))
	if err != nil {
		return err
	}
	l.say("")
	l.say("The loop closes: %s learns from %d applications, the matured live ones among them, and awaits approval.",
		fit.Versions[0].Label(), fit.Sample.Rows)
	return nil
}

// countMoney ends the story with what the committee reads first.
func (l *lender) countMoney() error {
	status, err := l.portfolio.Rollout(rollout).Status(l.ctx, l.End)
	if err != nil {
		return err
	}
	l.say("")
	l.say("The next step? %s", status.NextStep)
	l.say("And was the rollout worth it?")
	for sentence := range strings.SplitAfterSeq(status.Money.Summary, ". ") {
		l.say("  %s", strings.TrimSpace(sentence))
	}
	return nil
}
