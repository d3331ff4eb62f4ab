package registry

import (
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/scorecard"
)

// binding ties a card to a schema. It serves one goroutine; see [binding.clone].
type binding struct {
	*scorecard.Card
	// positions has the place in the schema of each of the card's inputs. They are what an application must send.
	positions []int
	// ownReasons is the position of the attribute that holds an outside model's reasons, or nil.
	ownReasons *int

	// values has those of the card's features, from the last call of pick. Inputs is that call's working space.
	values, inputs []scorecard.Value
}

func (s *schema) bind(m *loadedModel) (*binding, error) {
	b := &binding{Card: m.card}
	for i, name := range m.inputs {
		if f := s.find(name); f == nil || f.format.Type != m.types[i] {
			return nil, fault.Conflict("%s reads feature %q as %s, and the import that gave it that was retracted; "+
				"import the feature again, or fit a new version", m.label(), name, m.types[i])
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
	return b.clone(), nil
}

// clone returns the same binding for another goroutine.
func (b *binding) clone() *binding {
	own := &binding{Card: b.Card, positions: b.positions, ownReasons: b.ownReasons, inputs: make([]scorecard.Value, len(b.positions))}
	own.values = own.Derive(nil, own.inputs)
	return own
}

// positionsOf returns the places in the schema of the attributes behind one of the card's features.
func (b *binding) positionsOf(feature int) []int {
	return mapSlice(b.InputsOf(feature), func(input int) int { return b.positions[input] })
}

// reasons returns the card's reasons for an application's values.
func (b *binding) reasons(application []scorecard.Value) []string {
	values := b.pick(application)
	if b.ownReasons != nil {
		values = append(slices.Clip(values), application[*b.ownReasons])
	}
	return b.Reasons(values)
}

// pick returns the values of the card's features from an application's, until its next call.
func (b *binding) pick(application []scorecard.Value) []scorecard.Value {
	for i, position := range b.positions {
		b.inputs[i] = application[position]
	}
	return b.Derive(b.values, b.inputs)
}
