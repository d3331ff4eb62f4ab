package pages

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/cmd/registry/internal/chart"
	"github.com/scorebook/scorebook/cmd/registry/internal/plots"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/evaluation"
	"github.com/scorebook/scorebook/registry"
)

// measured returns the figures of each sample that has a loan, under the sample's name.
func (p pack) measured() (results []evaluation.Result) {
	for _, s := range p.Samples {
		if s.Performance != nil {
			results = append(results, evaluation.Result{Model: string(s.Sample), Figures: *s.Performance})
		}
	}
	return results
}

var figuresHeader = []string{"Loans", "Gini", "Gini from", "Gini to", "KS", "Brier", "Bad rate", "Bad rate from", "Bad rate to",
	"Predicted"}

func figuresCells(f evaluation.Figures) []cell {
	return []cell{
		countCell(f.Rows), maybe(f.Gini, threeCell), maybe(f.GiniLow, threeCell), maybe(f.GiniHigh, threeCell),
		maybe(f.KS, threeCell), fourCell(f.Brier),
		percentCell(f.BadRate), percentCell(f.BadRateLow), percentCell(f.BadRateHigh), percentCell(f.Predicted),
	}
}

func (p pack) performanceTable() *table {
	t := newTable("Performance", slices.Concat([]string{"Sample"}, figuresHeader)...)
	t.Note = "On financed loans, with 95% intervals. Rejects have no outcome, so no figure says whether the card is right about them."
	for _, r := range p.measured() {
		t.add(slices.Concat([]cell{textCell(r.Model)}, figuresCells(r.Figures))...)
	}
	return t
}

func (p pack) calibrationTable() *table {
	t := newTable("Calibration by score band", "Sample", "Lowest score", "Highest score", "Loans", "Bad rate", "From", "To", "Predicted")
	for _, r := range p.measured() {
		for _, b := range r.Bands {
			t.add(textCell(r.Model), pointsCell(b.MinScore), pointsCell(b.MaxScore), countCell(b.Rows),
				percentCell(b.BadRate), percentCell(b.BadRateLow), percentCell(b.BadRateHigh), percentCell(b.Predicted))
		}
	}
	return t
}

func (p pack) calibrationChart() chart.Chart { return plots.Reliability(p.measured()) }

func (p pack) stabilityTable() *table {
	t := newTable("Population stability index", "Feature")
	if len(p.Samples) < 2 {
		return t
	}
	t.Note = fmt.Sprintf("Each sample's applicants against the %s sample's. By custom 0.10 is worth watching, and 0.25 is a shift.",
		p.Samples[0].Sample)
	score := []cell{textCell("(score)")}
	for _, s := range p.Samples[1:] {
		t.Header = append(t.Header, string(s.Sample))
		score = append(score, maybe(s.PSI, threeCell))
	}
	t.add(score...)
	for _, f := range p.Features {
		row := []cell{textCell(f.Feature)}
		for _, psi := range f.PSI {
			row = append(row, threeCell(psi))
		}
		t.add(row...)
	}
	return t
}

// cutoffTables takes the name of the sample that the gains cover. The second table is empty unless there were rejects.
func cutoffTables(gains []fitting.Gain, sample string, economics registry.CardEconomics) []*table {
	t := newTable("Cut-offs", "Cut-off", "Chance of bad there", "Approved", "Bad rate of loans", "Goods kept", "Bads avoided")
	t.Note = fmt.Sprintf("The effect of approving every score from the cut-off up, on the %s sample. Loans are those who were financed.",
		sample)
	ifWorse := newTable("If the rejects are worse than inferred", "Cut-off", "Approved")
	ifWorse.Note = "The expected bad rate and the profit, with each reject's odds of bad multiplied."
	withRejects := len(gains) > 0 && gains[0].ExpectedBadRate != nil
	if withRejects {
		t.Note += fmt.Sprintf(" The expected bad rate and the profit count the approved rejects too. Profit is for each applicant, "+
			"at %s.", economics)
		t.Header = append(t.Header, "Rejects among approved", "Expected bad rate", "Profit")
		for _, worse := range gains[0].WorseCases() {
			ifWorse.Header = append(ifWorse.Header, fmt.Sprintf("Bad rate at ×%g", worse.Odds), fmt.Sprintf("Profit at ×%g", worse.Odds))
		}
	}
	for _, g := range gains {
		outcome := func(badRate float64) []cell {
			return []cell{percentCell(badRate), threeCell(g.Profit(badRate, economics.Gain, economics.Loss))}
		}
		row := []cell{
			pointsCell(g.Cutoff), percentCell(g.PBad), percentCell(g.ApprovalRate),
			percentCell(g.BadRate), percentCell(g.GoodsKept), percentCell(g.BadsAvoided),
		}
		if withRejects {
			row = slices.Concat(row, []cell{percentCell(g.RejectShare)}, outcome(*g.ExpectedBadRate))
		}
		t.add(row...)
		if len(g.WorseCases()) == 0 {
			continue
		}
		row = []cell{pointsCell(g.Cutoff), percentCell(g.ApprovalRate)}
		for _, worse := range g.WorseCases() {
			row = append(row, outcome(worse.BadRate)...)
		}
		ifWorse.add(row...)
	}
	return []*table{t, ifWorse}
}

func (p pack) swapTables() (tables []*table) {
	for _, swaps := range p.Swaps {
		t := newTable("Against the decisions that were made",
			slices.Concat([]string{"Set", "Share"}, volumeHeader, []string{"Expected bad rate"})...)
		if swaps.Against != nil {
			t.Title = "Against the champion, " + swaps.Against.Model
			t.Note = fmt.Sprintf("The champion is %s, at %s. ", swaps.Against, swaps.TheirCutoff)
		}
		t.Note += fmt.Sprintf("On the %s sample, %s approves about as many from a score of %s. Shares and rates use the sample weights. "+
			"The expected bad rate counts each reject at this card's chance of bad.", p.TestedOn, p.Model, pointsCell(swaps.Cutoff))
		for _, set := range swaps.Sets {
			t.add(slices.Concat([]cell{textCell(set.Set), percentCell(set.Share)}, volumeCells(set.Volume),
				[]cell{maybe(set.ExpectedBadRate, percentCell)})...)
		}
		tables = append(tables, t)
	}
	return tables
}
