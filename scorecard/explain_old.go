package scorecard

import (
	"cmp"
	"slices"
)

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
