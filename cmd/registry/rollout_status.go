package main

import (
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

// weightedRates ends the title of a table whose bad rates are not its bads over its loans.
const weightedRates = " (bad rates allow for each loan's chance of approval)"

// asOfFlags takes the date on which to read the evidence, under either of two names.
func asOfFlags(date *time.Time, usage string) []cli.Flag {
	return []cli.Flag{lastDayFlag(date, "as-of", usage), hidden(lastDayFlag(date, "at", ""))}
}

func rolloutStatus() command {
	o := registry.StatusOptions{Monitor: true}
	var candidate champion.Arm
	return command{
		name: "status", args: "NAME", summary: "say what to do next, what the rollout has earned, and who leads",
		about: `An arm's value is its profit per application, and its lift is that less the champion's.
Low and high bound the lift, however often you look. A challenger can be promoted once
low is above zero. Applications, approved and bad count the arm's own traffic, while
value and lift use every matured loan that it would have approved.`,
		example: "registry rollout status spring\nregistry rollout status spring --gain 1 --loss 7\nregistry rollout status spring " +
			"--estimate pd@5",
		flags: append(asOfFlags(&o.Date, "the `DATE` that decides what has matured; for a past one, "+
			"show what was known then (default today)"),
			positiveFlag(&o.Gain, "gain", "weigh the same loans at this `PROFIT` on a good one"),
			positiveFlag(&o.Loss, "loss", "weigh the same loans at this `LOSS` on a bad one"),
			parsedFlag(&candidate, "estimate", "instead, estimate from the log a `MODEL` that was never an arm", parseArm)),
		run: func(c *call) error {
			if candidate.Model != "" {
				if o.Gain != 0 || o.Loss != 0 {
					return fault.Invalid("--estimate uses the rollout's own gain and loss; leave out --gain and --loss")
				}
				estimate, err := c.rollout().Estimate(c.ctx, candidate, o.Date)
				if err == nil {
					c.out.Show(estimate, func() { printEstimate(c.out, estimate) })
				}
				return err
			}
			status, err := c.rollout().StatusWith(c.ctx, o)
			if err == nil {
				c.warn(status.Warnings...)
				c.out.Show(status, func() {
					printStatus(c.out, status)
					printProposal(c.out, status.Waiting)
				})
			}
			return err
		},
	}
}

// printLead prints what a committee reads: the next step, the money, one lift, and any breach.
func printLead(out *display.Printer, s *registry.Status) {
	out.Line("%s", s.NextStep)
	out.Break()
	out.Line("Rollout %s is %s, with %s by %s.", s.Name, s.State, plural.Of(s.Applications, "application"), display.Date(s.Date))
	if s.Money != nil {
		printSentences(out, s.Money.Summary)
	}
	printSentences(out, s.Lead)
	for _, breach := range s.Breaches {
		out.Line("Monitoring finds a breach: %s.", strings.TrimSuffix(breach.Finding, "."))
	}
}

// printSentences gives each sentence of a text a line.
func printSentences(out *display.Printer, text string) {
	for sentence := range strings.SplitAfterSeq(text, ". ") {
		if sentence != "" {
			out.Line("%s", strings.TrimSpace(sentence))
		}
	}
}

// printNotes prints the rest of the summary, and why the traffic last moved.
func printNotes(out *display.Printer, s *registry.Status) {
	out.Break()
	if s.Replaces != "" {
		out.Line("It took over from rollout %s.", s.Replaces)
	}
	for _, sentence := range s.Summary {
		if sentence != s.Lead {
			out.Line("%s", sentence)
		}
	}
	if s.LastMove != "" {
		out.Break()
		printSentences(out, "At the latest review, "+s.LastMove+".")
	}
}

func printStatus(out *display.Printer, s *registry.Status) {
	printLead(out, s)
	arms := display.NewGrid("model", "role", "weight", "applications", "approved", "bad", "value", "lift", "low", "high", "promotable",
		"cutoff", "limit")
	swaps, young := newSwapGrid(), display.NewGrid("model", "lift", "low", "high")
	for _, a := range s.Arms {
		lift := intervalCells(a.Lift)
		arms.Add(display.Text(a.Name), display.Text(a.Role), display.Percent(a.Weight), display.Int(a.Applications),
			display.Int(a.Approved),
			display.Int(a.Bad), display.Maybe(a.Value, display.Four), lift[0], lift[1], lift[2], display.YesNo(a.Promotable),
			display.Text(a.Cutoff), limitOf(a.Held, a.Cap))
		addSwaps(swaps, a.Name, a.SwapIn, a.SwapOut)
		if a.YoungLift != nil {
			cells := intervalCells(a.YoungLift)
			young.Add(display.Text(a.Name), cells[0], cells[1], cells[2])
		}
	}
	out.Main(arms)
	printNotes(out, s)
	out.Aside("Swap sets against the champion"+weightedRates, swaps)
	out.Aside("Lift on young months alone ("+s.YoungMonths+"), which can hold back an automatic promotion", young)
	printFeed(out, s)
	if c := s.Control; c != nil {
		out.Break()
		out.Line("The control group has %d applications, of which the arm drawn would have declined %d.", c.Applications, c.Extra)
		out.Line("Of those, %d loans have matured and %d went bad.", c.Loans, c.Bad)
	}
}

func intervalCells(i *champion.Interval) [3]display.Cell {
	if i == nil {
		none := display.Maybe(nil, display.Signed)
		return [3]display.Cell{none, none, none}
	}
	return [3]display.Cell{display.Signed(i.Estimate), display.Signed(i.Low), display.Signed(i.High)}
}

func newSwapGrid() *display.Grid {
	return display.NewGrid("model", "swap", "applications", "matured loans", "bad", "bad_rate")
}

func addSwaps(grid *display.Grid, model string, in, out champion.SwapSet) {
	for i, set := range []champion.SwapSet{in, out} {
		if set.Applications > 0 {
			grid.Add(display.Text(model), display.Text([]string{"in: only it approves", "out: only it declines"}[i]),
				display.Int(set.Applications), display.Int(set.Loans), display.Int(set.Bad), display.Maybe(set.BadRate, display.Percent))
		}
	}
}

func printEstimate(out *display.Printer, e *registry.Estimate) {
	out.Line("%s (%s), estimated from %d matured of %d applications.", e.Model, e.Cutoff, e.Matured, e.Scored)
	out.Line("The log cannot judge %s of its approvals: no arm would have financed them.", display.Percent(e.Unjudged))
	if e.Seen > 0 {
		out.Line("It may have learnt from %d of the applications, which flatters it.", e.Seen)
	}
	if e.Erased > 0 {
		out.Line("%d erased applications are left out.", e.Erased)
	}
	grid := display.NewGrid("unjudged approvals", "approval_rate", "bad_rate", "value", "lift", "low", "high")
	for i, interval := range []*champion.Interval{e.JudgedLift, e.Lift} {
		lift := intervalCells(interval)
		grid.Add(display.Text([]string{"left out", "any outcome"}[i]), display.Maybe(e.ApprovalRate, display.Percent),
			display.Maybe(e.BadRate, display.Percent), display.Maybe(e.Value, display.Four), lift[0], lift[1], lift[2])
	}
	out.Main(grid)
	swaps := newSwapGrid()
	addSwaps(swaps, e.Model, e.SwapIn, e.SwapOut)
	out.Aside("Swap sets against the champion"+weightedRates, swaps)
}
