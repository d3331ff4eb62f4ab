package scorecard

// Score returns an application's score without allocating. The values follow the
// order of the card's features; any that are absent at the end count as missing.
// Where the card has derived features, [Card.Derive] makes the values from what an application sends.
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
	pBad := c.def.Link.PBad((score - c.offset) / c.factor)
	if c.def.External != nil {
		return roundProbability(pBad)
	}
	return pBad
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
	if !t.sloped(bin) {
		return t.Bins[bin].Points
	}
	slope := t.Slope
	for k, j := range t.partners {
		partner, v := &c.terms[j], valueAt(values, j)
		if partner.Bins[partner.lookup.Index(v)].Kind == RangeBin {
			slope += float64(t.Products[k].Points * (v.number - partner.Center))
		}
	}
	x := values[i].number
	if t.external {
		x = logOddsOfGood(x)
	}
	return t.Bins[bin].Points + float64(slope*(x-t.Center))
}

// sloped reports whether the points in a bin vary with the value.
func (t *term) sloped(bin int) bool {
	impossibleProbability := t.external && t.Bins[bin].Unseen
	return t.continuous && t.Bins[bin].Kind == RangeBin && !impossibleProbability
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
