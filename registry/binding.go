package registry

import (
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// binding gives the position in a schema of each of a card's features.
type binding struct {
	*scorecard.Card
	positions []int
	values    []scorecard.Value // reused by pick
	// ownReasons is the position of the attribute that holds an outside model's reasons, or nil.
	ownReasons *int
}

func (s *schema) bind(m *loadedModel) (*binding, error) {
	b := &binding{Card: m.card, values: make([]scorecard.Value, len(m.features))}
	for i, name := range m.features {
		if f := s.find(name); f == nil || f.format.Type != m.types[i] {
			return nil, fault.Conflict("%s reads feature %q as %s, and the import that gave it that was retracted; import the feature again, or fit a new version",
				m.label(), name, m.types[i])
		}
		b.positions = append(b.positions, s.position(name))
	}
	if m.external != nil && s.position(m.external.Reasons) != absent {
		b.ownReasons = new(s.position(m.external.Reasons))
	}
	// A feature stored without its words for true and false takes the card's.
	for i, truth := range m.truths {
		if f := &s.features[b.positions[i]]; truth != "" && f.format.Truth == "" {
			f.format.Truth = truth
		}
	}
	return b, nil
}

// reasons returns the card's reasons for an application's values.
func (b *binding) reasons(application []scorecard.Value) []string {
	values := b.pick(application)
	if b.ownReasons != nil {
		values = append(slices.Clip(values), application[*b.ownReasons])
	}
	return b.Reasons(values)
}

// pick returns the card's values from an application's, until its next call.
func (b *binding) pick(application []scorecard.Value) []scorecard.Value {
	for i, position := range b.positions {
		b.values[i] = application[position]
	}
	return b.values
}
