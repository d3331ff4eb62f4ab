package registry

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/scorecard"
)

// misfits warns of each feature whose bins do not suit the portfolio's values, as happens when
// the card has other units or spellings. The warnings are stored and outlive an erasure, so
// they quote the card and never a value.
func (h *history) misfits(card *parsedCard) (warnings []string, err error) {
	def := card.card.Definition()
	for i, f := range def.Features {
		column := h.columns[scorecard.Fold(f.Name)]
		if f.Formula != "" {
			column = card.derivedColumn(h.data, i)
		}
		if column == nil || len(h.data.Labels) < 2 { // a feature that the portfolio lacks has its own warning
			continue
		}
		placed, err := placeValues(f, column, len(h.data.Labels))
		if err != nil {
			return nil, err
		}
		problem := ""
		switch sole, isSole := placed.soleBin(); {
		case def.External != nil:
			problem = placed.impossible()
		case isSole:
			problem = fmt.Sprintf("all of the portfolio's values of %s land in one bin, %s", f.Name, sole.Label())
		case f.Type == scorecard.Categorical:
			problem = placed.unlisted()
		default:
			problem = cmp.Or(placed.farFromEdges(), placed.beyondTheBins())
		}
		if problem != "" {
			warnings = append(warnings, problem+"; check that the model has the same units and spelling as the data")
		}
	}
	return warnings, nil
}

// placedValues is a feature with the count of a column's values in each of its bins.
type placedValues struct {
	scorecard.Feature
	column *fitting.Column
	lookup *scorecard.Lookup
	counts []int // by bin
	// ordinary counts the values that are neither missing nor special codes. Those two
	// land in their own bins whatever the units.
	ordinary int
}

func isOrdinaryBin(bin scorecard.Bin) bool {
	return bin.Kind != scorecard.MissingBin && bin.Kind != scorecard.SpecialBin
}

func placeValues(f scorecard.Feature, column *fitting.Column, rows int) (*placedValues, error) {
	lookup, err := scorecard.NewLookup(f.Type, f.Bins)
	if err != nil {
		return nil, err
	}
	p := &placedValues{Feature: f, column: column, lookup: lookup, counts: make([]int, len(f.Bins))}
	for row := range rows {
		bin := lookup.Index(column.Value(row))
		p.counts[bin]++
		if isOrdinaryBin(f.Bins[bin]) {
			p.ordinary++
		}
	}
	return p, nil
}

// soleBin returns the bin that takes all the ordinary values, or all the values if none is
// ordinary. A feature with a single range has no other bin to reach.
func (p *placedValues) soleBin() (sole scorecard.Bin, found bool) {
	choices, reached := 0, 0
	for i, bin := range p.Bins {
		if p.ordinary > 0 && !isOrdinaryBin(bin) {
			continue
		}
		choices++
		if p.counts[i] > 0 {
			sole = bin
			reached++
		}
	}
	return sole, reached == 1 && choices > 1
}

// percentIn returns the percentage of the ordinary values that are in the chosen bins.
func (p *placedValues) percentIn(chosen func(scorecard.Bin) bool) float64 {
	count := 0
	for i, bin := range p.Bins {
		if isOrdinaryBin(bin) && chosen(bin) {
			count += p.counts[i]
		}
	}
	return 100 * float64(count) / float64(max(p.ordinary, 1))
}

// impossible describes an outside model's probabilities that are not between 0 and 1.
func (p *placedValues) impossible() string {
	percent := p.percentIn(func(bin scorecard.Bin) bool { return bin.Unseen })
	if percent == 0 {
		return ""
	}
	return fmt.Sprintf("%.3g%% of the portfolio's values of %s are not between 0 and 1, and would never be approved", percent, p.Name)
}

// worthAWarning is the percentage of a feature's values that the card may leave unforeseen.
const worthAWarning = 1

// beyondTheBins describes numbers that no row of the card foresaw, such as a bureau's codes below
// the first range, or the numbers between 0, 1000 and 5000 where those were meant as edges.
func (p *placedValues) beyondTheBins() string {
	given, beyond := 0, 0
	for i, bin := range p.Bins {
		if bin.Kind != scorecard.MissingBin {
			given += p.counts[i]
		}
		if bin.Kind == scorecard.RangeBin && bin.Unseen {
			beyond += p.counts[i]
		}
	}
	percent := 100 * float64(beyond) / float64(max(given, 1))
	if percent < worthAWarning {
		return ""
	}
	return fmt.Sprintf("%.0f%% of the portfolio's values of %s are in none of the card's ranges", percent, p.Name)
}

// unlisted describes values that no bin lists, if the card has no row for them or lists a
// category that nobody has. The second is how a misspelling shows.
func (p *placedValues) unlisted() string {
	other := p.Bins[slices.IndexFunc(p.Bins, func(bin scorecard.Bin) bool { return bin.Kind == scorecard.OtherBin })]
	percent := p.percentIn(func(bin scorecard.Bin) bool { return bin.Kind == scorecard.OtherBin })
	if percent < worthAWarning {
		return ""
	}
	problem := fmt.Sprintf("%.0f%% of the portfolio's values of %s are none of the card's categories", percent, p.Name)
	had := map[string]bool{}
	for _, level := range p.column.Levels {
		had[scorecard.Fold(level)] = true
	}
	for _, bin := range p.Bins {
		if at := slices.IndexFunc(bin.Categories, func(name string) bool { return !had[scorecard.Fold(name)] }); at >= 0 {
			return fmt.Sprintf("%s, and nobody has its %.40q", problem, bin.Categories[at])
		}
	}
	if other.Unseen {
		return problem
	}
	return ""
}

// farFromEdges describes numbers of another magnitude than the edges, such as percentages against
// fractions or units against thousands. Zero is the same in any unit, so it does not count.
func (p *placedValues) farFromEdges() string {
	const times, mostOfThem = 5, 0.8
	least, greatest := math.Inf(1), 0.0
	for _, bin := range p.Bins {
		if bin.Kind == scorecard.RangeBin && bin.To != nil && *bin.To != 0 {
			least, greatest = min(least, math.Abs(*bin.To)), max(greatest, math.Abs(*bin.To))
		}
	}
	if greatest == 0 || least == 1 && greatest == 1 { // such bins only tell none from some
		return ""
	}
	var all, below, above float64
	for _, x := range p.column.Numbers {
		if x == 0 || !isOrdinaryBin(p.Bins[p.lookup.Index(scorecard.Number(x))]) {
			continue
		}
		all++
		if math.Abs(x) < least/times {
			below++
		} else if math.Abs(x) > greatest*times {
			above++
		}
	}
	switch {
	case below > mostOfThem*all:
		return fmt.Sprintf("most of the portfolio's values of %s are far below the card's smallest edge, %g", p.Name, least)
	case above > mostOfThem*all:
		return fmt.Sprintf("most of the portfolio's values of %s are far above the card's largest edge, %g", p.Name, greatest)
	}
	return ""
}
