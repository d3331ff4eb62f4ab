package main

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/registry"
	"github.com/scorebook/scorebook/scorecard"
)

func auditDecision() command {
	return command{
		name: "decision", args: "ID", summary: "tell one application's whole story",
		example: "registry audit decision A1042",
		run: func(c *call) error {
			story, err := c.portfolio.Story(c.ctx, c.arg(0))
			if err == nil {
				c.out.Show(story, func() { printStory(c.out, story) })
			}
			return err
		},
	}
}

func printStory(out *display.Printer, s *registry.Story) {
	out.Line("Application %s (applicant #%d) of %s: %s.", s.ID, s.Applicant, display.Time(s.Date), s.Decision)
	if s.Decision == registry.Refer {
		out.Line("Nobody has settled this referral; `registry override` does.")
	}
	if s.Supersedes != "" {
		out.Line("It amends %s.", s.Supersedes)
	}
	if s.SupersededBy != "" {
		out.Line("%s stands in its place, and any loan counts there.", s.SupersededBy)
	}
	if s.Routing != nil && s.Routing.PolicyDecline != "" {
		out.Line("The lender's own rules declined it, on every arm: %s.", s.Routing.PolicyDecline)
	}
	if len(s.StandingReasons) > 0 {
		out.Line("Reasons for the applicant: %s.", orNone(s.StandingReasons))
	}
	if s.Outcome != "" {
		out.Line("Outcome: %s.", s.Outcome)
	}
	if len(s.Amendments) > 0 {
		out.Aside("Amendments", amendmentGrid(s.Amendments))
	}
	out.Aside("Inputs", attributeGrid(s.Attributes))
	for _, added := range s.AddedAttributes {
		out.Aside(fmt.Sprintf("Added later, by event %d", added.Event), attributeGrid(added.Attributes))
	}
	if s.Routing != nil {
		printRouting(out, s.Routing)
	}
	steps := display.NewGrid("event", "at", "recorded_at", "actor", "what", "source", "reason")
	for _, step := range s.Steps {
		steps.Add(display.Int(step.Event), display.Time(step.At), display.Time(step.RecordedAt),
			display.Text(step.Actor), display.Text(step.What),
			display.Text(step.Source), display.Text(step.Reason))
	}
	out.Main(steps)
}

func attributeGrid(attributes map[string]scorecard.Value) *display.Grid {
	grid := display.NewGrid("attribute", "value")
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		grid.Add(display.Text(name), display.Text(attributes[name].String()))
	}
	return grid
}

func amendmentGrid(chain []registry.Amended) *display.Grid {
	grid := display.NewGrid("id", "date", "model", "score", "decision", "standing_decision", "outcome", "changed")
	for _, a := range chain {
		var changes []string
		for _, c := range a.Changed {
			changes = append(changes, fmt.Sprintf("%s from %s to %s", c.Name, cmp.Or(c.From.String(), "missing"),
				cmp.Or(c.To.String(), "missing")))
		}
		var score display.Cell
		if !a.NotScored {
			score = display.Points(a.Score)
		}
		grid.Add(display.Text(cmp.Or(a.ID, "(erased)")), display.Date(a.Date), display.Text(a.Model), score,
			display.Text(a.Decision), display.Text(a.Standing), display.Text(a.Outcome), display.List(changes))
	}
	return grid
}

func printRouting(out *display.Printer, r *registry.Routing) {
	out.Break()
	switch {
	case r.NotScored:
		out.Line("In rollout %s the draw was %.6f, which chose %s. It was not scored, since the features were not sent.",
			r.Rollout, r.Draw, r.Model)
	case r.DrawKept:
		out.Line("In rollout %s it kept the earlier draw, which left it to %s (digest %s). "+
			"The chance of the earlier answers and then an approval was %s.",
			r.Rollout, r.Model, display.Digest(r.Digest), display.Percent(r.ApprovalProbability))
	default:
		out.Line("In rollout %s the draw was %.6f, which chose %s (digest %s). The chance of approval was %s.",
			r.Rollout, r.Draw, r.Model, display.Digest(r.Digest), display.Percent(r.ApprovalProbability))
	}
	if r.RepeatApplicant {
		out.Line("This person had applied before and kept their draw. " +
			"The evidence leaves this application out, and guardrails count its loan.")
	}
	if len(r.PassedOver) > 0 {
		out.Line("Passed over, for lack of a feature: %s.", orNone(r.PassedOver))
	}
	out.Line("The weights date from event %d, by %s on %s.", r.WeightsSet.Number, r.WeightsSet.Actor, display.Date(r.WeightsSet.At))
	arms := display.NewGrid("model", "role", "weight", "score", "p_bad", "cutoff", "verdict", "drawn")
	for _, a := range r.Arms {
		arms.Add(display.Text(a.Model), display.Text(a.Role), display.Percent(a.Weight), display.Points(a.Score), display.Four(a.PBad),
			display.Text(a.Cutoff), display.Text(a.Verdict), display.YesNo(a.Drawn))
	}
	if len(r.Arms) > 0 {
		out.Aside("What each arm said", arms)
	}
	if !r.NotScored {
		out.Aside("Points from "+r.Model, storyPoints(r))
	}
	out.Line("Reasons given: %s. Flags: %s.", orNone(r.Reasons), orNone(r.Flags))
}

func storyPoints(r *registry.Routing) *display.Grid {
	points := display.NewGrid("feature", "value", "bin", "points", "average")
	points.Add(display.Text("(base)"), display.Cell{}, display.Cell{}, display.Points(r.BasePoints))
	for _, line := range r.Points {
		points.Add(display.Text(line.Feature), display.Text(line.Value), display.Text(line.Bin), display.Points(line.Points),
			display.Two(line.Average))
	}
	points.Add(display.Text("(score)"), display.Cell{}, display.Cell{}, display.Points(r.Score))
	return points
}
