package registry

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/scorecard"
)

// columnWatch finds the features that are missing or unseen in every application of a
// file or batch, which usually means that a feed is broken. Its zero value is ready.
type columnWatch struct {
	applications int
	// suspects are the features that have shown no ordinary value yet. There are
	// seldom any after the first few applications, so watching costs next to nothing.
	suspects []suspectColumn
}

type suspectColumn struct {
	features *schema
	card     *binding
	feature  int // the position in the card
	// hasValues is set once a value is not missing, and so is unseen.
	hasValues bool
}

// add takes an application's values, and the cards that score it, of which some may be nil.
func (w *columnWatch) add(features *schema, cards []*binding, values []scorecard.Value) {
	if w.applications == 0 {
		for _, card := range cards {
			if card == nil {
				continue
			}
			for feature := range card.values {
				w.suspects = append(w.suspects, suspectColumn{card: card, feature: feature, features: features})
			}
		}
	}
	w.applications++
	remaining := w.suspects[:0]
	var picked *binding
	var ofCard []scorecard.Value
	for _, s := range w.suspects {
		if s.card != picked {
			picked = s.card
			ofCard = picked.pick(values)
		}
		value := ofCard[s.feature]
		s.hasValues = s.hasValues || !value.IsMissing()
		if value.IsMissing() || s.card.Flag(s.feature, value) != "" {
			remaining = append(remaining, s)
		}
	}
	w.suspects = remaining
}

// warnings says nothing of a single application, whose own flags say enough.
func (w *columnWatch) warnings() (warnings []string) {
	if w.applications < 2 {
		return nil
	}
	var missing, unseen []string
	for _, s := range w.suspects {
		names := s.features.names(s.card.positionsOf(s.feature))
		if s.hasValues {
			unseen = append(unseen, names...)
		} else {
			missing = append(missing, names...)
		}
	}
	warn := func(format string, names []string) {
		if len(names) > 0 {
			slices.Sort(names)
			warnings = append(warnings, fmt.Sprintf(format, w.applications, slices.Compact(names)))
		}
	}
	warn("in all %d applications the columns %q are missing; check the feed", missing)
	warn("in all %d applications the columns %q hold only values unseen in training; check their codes and units", unseen)
	return warnings
}
