package scorecard

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Input is an attribute that an application must send for a card to score it.
type Input struct {
	Name string `json:"name"`
	Type Type   `json:"type"`
}

// Inputs returns the attributes that the card reads, each once, in the order in which its
// features first do so. They are the features themselves, unless some are derived.
func (c *Card) Inputs() []Input { return slices.Clone(c.inputs) }

// InputsOf returns the positions, among [Card.Inputs], of the attributes behind the feature at a position.
func (c *Card) InputsOf(feature int) []int { return slices.Clone(c.terms[feature].inputs) }

// Derive turns the values of [Card.Inputs] into those of the features, which [Card.Score] and the other
// methods take. It builds the result in space, which may be nil. A card without derived features returns inputs itself.
func (c *Card) Derive(space, inputs []Value) []Value {
	if !c.derives {
		return inputs
	}
	values := space[:0]
	for i := range c.terms {
		values = append(values, c.terms[i].valueFrom(inputs))
	}
	return values
}

func (t *term) valueFrom(inputs []Value) Value {
	if t.formula == nil {
		return valueAt(inputs, t.inputs[0])
	}
	var numbers [maxOperands]float64
	for i, position := range t.inputs {
		numbers[i] = math.NaN()
		if x, isNumber := valueAt(inputs, position).Float(); isNumber {
			numbers[i] = x
		}
	}
	return Number(t.formula.Compute(numbers[:]))
}

// compileInputs parses the formulas and lists the card's inputs. Features gives each feature's position by its folded name.
func (c *Card) compileInputs(features map[string]int) error {
	positions := make(map[string]int, len(c.terms))
	for i := range c.terms {
		t := &c.terms[i]
		names := []string{t.Name}
		if t.Formula != "" {
			if err := c.compileFormula(t, features); err != nil {
				return fmt.Errorf("feature %q: %w", t.Name, err)
			}
			names = t.formula.inputs
		}
		for _, name := range names {
			position, listed := positions[Fold(name)]
			if !listed {
				position = len(c.inputs)
				positions[Fold(name)] = position
				c.inputs = append(c.inputs, Input{name, t.Type})
			}
			t.inputs = append(t.inputs, position)
		}
	}
	return nil
}

func (c *Card) compileFormula(t *term, features map[string]int) error {
	if t.Type != Numeric || c.def.External != nil {
		return errors.New("only a numeric feature of a card with points can have a formula")
	}
	formula, err := ParseFormula(t.Formula)
	if err != nil {
		return err
	}
	for _, name := range formula.inputs {
		position, onCard := features[Fold(name)]
		if !onCard {
			continue
		}
		if read := c.def.Features[position]; read.Formula != "" || read.Type != Numeric {
			return fmt.Errorf("its formula reads %q, which is derived or categorical on this card; a formula reads raw numeric columns",
				name)
		}
	}
	t.formula = formula
	t.Formula = formula.String() // so that spacing does not change the digest
	c.derives = true
	return nil
}
