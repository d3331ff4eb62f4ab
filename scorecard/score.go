package scorecard

import (
	"cmp"
	"slices"
)

// maxReasons is the number of reasons beyond which, says the commentary to US
// Regulation B (12 CFR 1002.9), more are unlikely to help the applicant.
const maxReasons = 4

// Score returns an application's score without allocating. The values follow the
// order of the card's features; any that are absent at the end count as missing.
func (c *Card) Score(values []Value) float64 {
	total := c.def.Base
	for i := range c.terms {
		t, v := &c.terms[i], valueAt(values, i)
		switch {
		case t.continuous:
			total += c.points(values, i, t.lookup.Index(v))
		case v.isNumber && t.lookup.numeric: // Index's first case, here so that it is inlined
			total += t.binPoints[t.lookup.numberIndex(v.number)]
		default:
			total += t.binPoints[t.lookup.Index(v)]
		}
	}
	if c.decimal {
		// Binary sums of decimal points drift in the last place; a score of
		// exactly 600 must not miss a cut-off of 600.
		return roundDecimal(total)
	}
	return total
}

// PBad returns the probability of bad at a score. It never rises with the score.
func (c *Card) PBad(score float64) float64 {
	return c.def.Link.PBad((score - c.offset) / c.factor)
}

func valueAt(values []Value, i int) Value {
	if i < len(values) {
		return values[i]
	}
	return Value{}
}

// points returns what feature i earns. The float64 conversions forbid fused
// multiply-adds, so that a score has the same bits on every processor.
func (c *Card) points(values []Value, i, bin int) float64 {
	t := &c.terms[i]
	if !t.continuous || t.Bins[bin].Kind != RangeBin {
		return t.Bins[bin].Points
	}
	slope := t.Slope
	for k, j := range t.partners {
		partner, v := &c.terms[j], valueAt(values, j)
		if partner.Bins[partner.lookup.Index(v)].Kind == RangeBin {
			slope += float64(t.Products[k].Points * (v.number - partner.Center))
		}
	}
	return t.Bins[bin].Points + float64(slope*(values[i].number-t.Center))
}

// Line is one feature's part in a score.
type Line struct {
	Feature string  `json:"feature"`
	Value   string  `json:"value"`
	Bin     string  `json:"bin"`
	Points  float64 `json:"points"`
	Average float64 `json:"average_points"`
}

// Lines returns each feature's bin and points for the values that [Card.Score]
// takes. With the base points they add up to the score.
func (c *Card) Lines(values []Value) []Line {
	lines := make([]Line, len(c.terms))
	for i, t := range c.terms {
		v := valueAt(values, i)
		bin := t.lookup.Index(v)
		lines[i] = Line{t.Name, v.String(), t.Bins[bin].Label(), c.points(values, i, bin), t.Average}
	}
	return lines
}

// Explain returns up to four reasons, ranked by how far their features' points
// fall below the development population's average, and a flag for each value
// that the card scored by rule because training never showed it. An application
// that is nowhere below average has its weakest feature as the one reason, so
// that no decline goes unexplained.
func (c *Card) Explain(values []Value) (reasons, flags []string) {
	type shortfall struct {
		term   *term
		bin    int
		points float64
	}
	ranked := make([]shortfall, 0, maxReasons+1)
	for i := range c.terms {
		t := &c.terms[i]
		bin := t.lookup.Index(valueAt(values, i))
		if t.flags[bin] != "" {
			flags = append(flags, t.flags[bin])
		}
		next := shortfall{t, bin, t.Average - c.points(values, i, bin)}
		place := len(ranked)
		for place > 0 && ranked[place-1].points < next.points {
			place--
		}
		if place < maxReasons {
			ranked = slices.Insert(ranked, place, next)
			ranked = ranked[:min(len(ranked), maxReasons)]
		}
	}
	reasons = make([]string, 0, maxReasons)
	for place, s := range ranked {
		wording := cmp.Or(s.term.Bins[s.bin].Reason, s.term.Reason, s.term.Name)
		if (place == 0 || s.points > 0) && !slices.Contains(reasons, wording) {
			reasons = append(reasons, wording)
		}
	}
	return reasons, flags
}
