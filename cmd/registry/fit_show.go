package main

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/cmd/registry/internal/display"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/registry"
)

// fitView prints a fit.
type fitView struct {
	*registry.FitResult
	dryRun bool
}

// name is a version's label. A dry run makes no versions, so its cards go by their strategies.
func (f fitView) name(v registry.FittedVersion) string {
	if f.dryRun {
		return v.Strategy
	}
	return v.Label()
}

func (f fitView) print(out *display.Printer) {
	first, n := f.Versions[0], f.Summary.Training
	features := plural.Of(len(f.Summary.Spec.Features), "feature")
	if f.dryRun {
		out.Line("A dry run, which stored nothing, trained on %d good, %d bad and %d not financed, and chose %s.",
			n.Good, n.Bad, n.NotFinanced, features)
	} else {
		out.Line("Run %d trained on %d good, %d bad and %d not financed, and chose %s.", first.Run, n.Good, n.Bad, n.NotFinanced, features)
	}
	printExclusions(out, f.Sample.LeftOut)
	out.Main(f.metrics())
	out.Line("The metrics cover %d %s only, so they cannot tell which card is right about rejects.",
		first.Metrics.Rows, first.Metrics.Covers)
	if f.dryRun {
		out.Aside("The bins and points of "+f.name(first), binsGrid(first))
		out.Aside("Its cut-offs, with the rejects that each would approve", expectedBadRatesGrid(first.Gains))
	}
	const mostListed = 30
	if leftOut := f.Summary.LeftOut; len(leftOut) > mostListed && !f.dryRun {
		out.Line("It left out %d columns, and `model show` says why.", len(leftOut))
	} else {
		printLeftOut(out, f.leftOutTitle(), &f.Summary)
	}
	if usable := slices.IndexFunc(f.Versions, func(v registry.FittedVersion) bool { return v.Unfit == "" }); !f.dryRun {
		out.Break()
		out.Line("See a card and its cut-offs with: registry model show %s", f.Versions[max(usable, 0)].Label())
	}
}

func (f fitView) metrics() *display.Grid {
	grid := display.NewGrid("model", "strategy", "gini", "ks", "brier", "log_score", "gini_gap", "overall_bad_rate", "odds_ratio",
		"inferred_bad_rate", "note")
	for _, v := range f.Versions {
		m, label := v.Metrics, v.Label()
		if f.dryRun {
			label = v.Model
		}
		grid.Add(display.Text(label), display.Text(v.Strategy), display.Four(m.Gini), display.Four(m.KS), display.Four(m.Brier),
			display.Four(m.LogScore), display.Maybe(m.GiniGap, display.Signed), display.Percent(m.OverallBadRate),
			display.Maybe(m.OddsRatio, display.Two), display.Maybe(m.InferredBadRate, display.Percent), display.Text(f.note(v)))
	}
	return grid
}

// note says what most sets a card apart from the others.
func (f fitView) note(v registry.FittedVersion) string {
	switch twin := slices.IndexFunc(f.Versions, func(other registry.FittedVersion) bool { return other.Strategy == v.SameAs }); {
	case v.Unfit != "":
		return "not fit to use"
	case twin >= 0:
		return "same card as " + f.name(f.Versions[twin])
	case v.Selection != nil:
		return plural.Of(len(v.Selection.Spec.Features), "feature") + " and bins of its own"
	}
	return ""
}

// binsGrid lists the bins of a dry run's card, which no other command can show.
func binsGrid(v registry.FittedVersion) *display.Grid {
	grid := display.NewGrid("feature", "bin", "good", "bad", "not_financed", "bad_rate", "woe", "points", "rests_on")
	for _, onCard := range v.Card.Definition().Features {
		i := slices.IndexFunc(v.Characteristics, func(c fitting.Characteristic) bool { return c.Feature == onCard.Name })
		if i < 0 { // a raw number
			continue
		}
		for bin, b := range v.Characteristics[i].Bins {
			grid.Add(display.Text(onCard.Name), display.Text(b.Bin), display.Int(int(b.Good+0.5)), display.Int(int(b.Bad+0.5)),
				display.Int(int(b.NotFinanced+0.5)), display.Maybe(b.BadRate, display.Percent), display.Signed(b.WoE),
				display.Points(onCard.Bins[bin].Points), display.Text(string(b.RestsOn)))
		}
	}
	return grid
}

func expectedBadRatesGrid(gains []fitting.Gain) *display.Grid {
	grid := display.NewGrid("cutoff", "approval_rate", "bad_rate", "reject_share", "expected_bad_rate")
	for _, g := range gains {
		grid.Add(display.Points(g.Cutoff), display.Percent(g.ApprovalRate), display.Percent(g.BadRate), display.Percent(g.RejectShare),
			display.Maybe(g.ExpectedBadRate, display.Percent))
	}
	return grid
}

func printExclusions(out *display.Printer, e registry.Exclusions) {
	if e != (registry.Exclusions{}) {
		out.Line("Not learnt from: %s.", e)
	}
}

// leftOutTitle heads a run's list of unused columns, and names the cards to which it does not apply.
func (f fitView) leftOutTitle() string {
	var own []string
	for _, v := range f.Versions {
		if v.Selection != nil {
			own = append(own, f.name(v))
		}
	}
	if len(own) == 0 {
		return "Left out"
	}
	return "Left out of the cards other than " + strings.Join(own, ", ")
}

func printLeftOut(out *display.Printer, title string, s *fitting.Summary) {
	grid := display.NewGrid("feature", "why")
	for _, left := range s.LeftOut {
		grid.Add(display.Text(left.Feature), display.Text(left.Reason))
	}
	out.Aside(title, grid)
}
