package scorecard

import (
	"cmp"
	"math"
	"slices"
)

// maxReasons follows the commentary to US Regulation B (12 CFR 1002.9), which
// says that more than four reasons are unlikely to help the applicant.
const maxReasons = 4

// NoShortfall is the one reason given to an application that has the best points
// on every feature. If it is declined, the cut-off is above the card's top score.
const NoShortfall = "No feature fell short of its best points"

// wording is a text that a card can give as a reason.
type wording struct {
	text   string
	shared bool // by more than one feature
}

// Wording returns what an applicant is told when a value in one of the feature's
// bins lowers the score: the bin's reason, or else the feature's, or else its name.
func (f Feature) Wording(bin Bin) string { return cmp.Or(bin.Reason, f.Reason, f.Name) }

// compileReasons numbers the card's wordings and finds each feature's best points.
func (c *Card) compileReasons() {
	type use struct{ wording, feature int }
	firstUse := map[string]use{}
	for i := range c.terms {
		t := &c.terms[i]
		t.best = t.bestPoints()
		if c.def.Authored {
			t.best = max(t.best, t.Average)
		}
		for _, bin := range t.Bins {
			text := t.Wording(bin)
			first, used := firstUse[text]
			if !used {
				first = use{len(c.wordings), i}
				firstUse[text] = first
				c.wordings = append(c.wordings, wording{text: text})
			}
			if first.feature != i {
				c.wordings[first.wording].shared = true
			}
			t.reasons = append(t.reasons, first.wording)
		}
	}
}

// bestPoints passes over the bins whose points come from a rule, since nobody can
// aim for those. A feature with a slope has no best.
func (t *term) bestPoints() float64 {
	if t.continuous {
		return math.Inf(1)
	}
	best := math.Inf(-1)
	for _, bin := range t.Bins {
		if !bin.Unseen {
			best = max(best, bin.Points)
		}
	}
	if math.IsInf(best, -1) {
		return slices.Max(t.binPoints)
	}
	return best
}

// shortfall is how far the features that share a wording fall below their averages.
type shortfall struct {
	wording int
	// millionths is in whole millionths of a point, so that sums and ties are exact.
	millionths float64
	belowBest  bool // on at least one of the features
}

func (t *term) shortfallAt(bin int, points float64) shortfall {
	return shortfall{t.reasons[bin], math.Round((t.Average - points) * decimalScale), points < t.best}
}

// Reasons returns one to four reasons for an application's score, the weightiest first.
//
// They are ranked by how far the points fall below the development population's
// average, and features that share a wording are added together. A feature on
// which the application has the best points is never a reason, unless the card is
// [Definition].Authored. So that no decline
// goes unexplained, an application that is nowhere below average is given its
// weakest feature, and one that is best everywhere is given [NoShortfall].
func (c *Card) Reasons(values []Value) []string {
	if c.def.External != nil {
		return c.externalReasons(values)
	}
	var space [32]shortfall // only a card with more features causes an allocation
	ranked := make([]shortfall, 0, maxReasons+1)
	for _, s := range c.appendShortfalls(space[:0], values) {
		place := len(ranked)
		for place > 0 && ranked[place-1].millionths < s.millionths {
			place--
		}
		if s.belowBest && place < maxReasons {
			ranked = slices.Insert(ranked, place, s)
			ranked = ranked[:min(len(ranked), maxReasons)]
		}
	}
	if len(ranked) == 0 {
		return []string{NoShortfall}
	}
	reasons := make([]string, 0, len(ranked))
	for place, s := range ranked {
		if place == 0 || s.millionths > 0 {
			reasons = append(reasons, c.wordings[s.wording].text)
		}
	}
	return reasons
}

// appendShortfalls appends one shortfall for each wording that the values meet, in
// the order of the features.
func (c *Card) appendShortfalls(list []shortfall, values []Value) []shortfall {
	var places map[int]int // of the shared wordings in the list
	for i := range c.terms {
		t := &c.terms[i]
		bin := t.lookup.Index(valueAt(values, i))
		s := t.shortfallAt(bin, c.points(values, i, bin))
		if c.wordings[s.wording].shared {
			if place, listed := places[s.wording]; listed {
				list[place].millionths += s.millionths
				list[place].belowBest = list[place].belowBest || s.belowBest
				continue
			}
			if places == nil {
				places = map[int]int{}
			}
			places[s.wording] = len(list)
		}
		list = append(list, s)
	}
	return list
}

// Explain returns both [Card.Reasons] and [Card.Flags].
func (c *Card) Explain(values []Value) (reasons, flags []string) {
	return c.Reasons(values), c.Flags(values)
}

// Flags returns a warning for each value that the card scored by rule because
// training never showed it.
func (c *Card) Flags(values []Value) (flags []string) {
	for i := range c.terms {
		if flag := c.Flag(i, valueAt(values, i)); flag != "" {
			flags = append(flags, flag)
		}
	}
	return flags
}

// Flag returns the warning on a value of the feature at a position, or "" for none.
func (c *Card) Flag(feature int, v Value) string {
	t := &c.terms[feature]
	return t.flags[t.lookup.Index(v)]
}

// Flags reports whether a decision is flagged when a value lands in one of the card's bins.
func (d Definition) Flags(bin Bin) bool { return bin.Unseen || bin.Kind == OtherBin && !d.Authored }

// flagFor never quotes the value, because flags are kept when an applicant is erased.
func flagFor(feature string, bin Bin) string {
	if bin.Kind == OtherBin {
		return feature + ": category unseen or rare in training"
	}
	if bin.Kind == MissingBin {
		return feature + ": missing, unseen in training"
	}
	return feature + ": value unseen in training"
}
