package registry

import (
	"crypto/sha256"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// loadedModel is a version ready to score.
type loadedModel struct {
	record.VersionKey
	*parsedCard
}

// parsedCard is a card with the parts of its definition that scoring often needs.
type parsedCard struct {
	card     *scorecard.Card
	features []string
	external *scorecard.External // nil unless it is an outside model
	// inputs names the attributes that the card reads. They differ from its features where some are derived.
	inputs []string
	types  []scorecard.Type // by input
	truths []string         // by input: see [tabular.TruthOf]
}

func newParsedCard(card *scorecard.Card) *parsedCard {
	def := card.Definition()
	parsed := &parsedCard{card: card, external: def.External}
	for _, input := range card.Inputs() {
		parsed.inputs = append(parsed.inputs, input.Name)
		parsed.types = append(parsed.types, input.Type)
	}
	parsed.truths = make([]string, len(parsed.inputs))
	for i, f := range def.Features {
		parsed.features = append(parsed.features, f.Name)
		if f.Formula == "" {
			parsed.truths[card.InputsOf(i)[0]] = tabular.TruthOf(f)
		}
	}
	return parsed
}

// rowsOf returns a function that gives the values of the card's features in a row, until its next call.
// A column that the data lacks is missing throughout.
func (c *parsedCard) rowsOf(data *fitting.Dataset) func(row int) []scorecard.Value {
	columns := mapSlice(c.card.Inputs(), func(input scorecard.Input) *fitting.Column { return columnOf(data, input.Name) })
	inputs := make([]scorecard.Value, len(columns))
	space := make([]scorecard.Value, len(c.features))
	return func(row int) []scorecard.Value {
		for i, column := range columns {
			if column != nil {
				inputs[i] = column.Value(row)
			}
		}
		return c.card.Derive(space, inputs)
	}
}

// derivedColumn computes the derived feature at a position, for every row.
func (c *parsedCard) derivedColumn(data *fitting.Dataset, feature int) *fitting.Column {
	column := &fitting.Column{Name: c.features[feature], Type: scorecard.Numeric, Numbers: make([]float64, len(data.Labels))}
	valuesOf := c.rowsOf(data)
	for row := range column.Numbers {
		x, isNumber := valuesOf(row)[feature].Float()
		if !isNumber {
			x = math.NaN()
		}
		column.Numbers[row] = x
	}
	return column
}

func (m *loadedModel) label() string { return versionLabel(m.Name, m.Version) }

// model resolves NAME, NAME@3 or NAME@ALIAS.
func (r readTx) model(reference string) (*loadedModel, error) {
	name, which, qualified := strings.Cut(reference, "@")
	if !isName(name) || qualified && !isName(which) {
		return nil, fault.NotFound("there is no model %.80q; a model is named as NAME@3, NAME@ALIAS or NAME", reference)
	}
	var key *record.VersionKey
	var err error
	switch number, notNumber := strconv.ParseInt(which, 10, 64); {
	case !qualified:
		key, err = r.NewestVersion(name)
	case notNumber == nil:
		key, err = r.NumberedVersion(name, number)
	default:
		key, err = r.AliasedVersion(name, which)
	}
	if err != nil {
		return nil, err
	}
	if key == nil {
		return nil, r.unknownModel(reference, name)
	}
	m := &loadedModel{VersionKey: *key}
	return m, r.loadCard(m)
}

// maxListed is how many names a message offers in place of an unknown one.
const maxListed = 20

func (r readTx) unknownModel(reference, name string) error {
	newest, err := r.NewestVersion(name)
	if err != nil {
		return err
	}
	if newest != nil {
		return fault.NotFound("there is no model %s; the newest version is %s, and `registry model list` shows the aliases",
			reference, versionLabel(name, newest.Version))
	}
	names, err := r.ModelNames(maxListed)
	if err != nil {
		return err
	}
	if len(names) > 0 {
		return fault.NotFound("there is no model %s; the models are %s", reference, strings.Join(names, ", "))
	}
	return fault.NotFound("there is no model %s, nor any other yet; make one with `registry fit %s`", reference, name)
}

// loadCard refuses a card that is not the one whose digest was registered.
func (r readTx) loadCard(m *loadedModel) error {
	r.registry.mu.Lock()
	m.parsedCard = r.registry.cards[m.Digest]
	r.registry.mu.Unlock()
	if m.parsedCard != nil {
		return nil
	}
	text, err := r.Card(m.Seq)
	if err != nil {
		return err
	}
	card, err := scorecard.Parse([]byte(text))
	if err != nil && fmt.Sprintf("%x", sha256.Sum256([]byte(text))) == m.Digest {
		return fault.Conflict("the card of %s is intact, but this build cannot read it; upgrade Scorebook: %w", m.label(), err)
	}
	if err != nil || card.Digest() != m.Digest {
		return fmt.Errorf("the stored card of %s does not match its digest; run `registry audit verify`", m.label())
	}
	m.parsedCard = newParsedCard(card)
	r.registry.mu.Lock()
	r.registry.cards[m.Digest] = m.parsedCard
	r.registry.mu.Unlock()
	return nil
}

// scorer resolves a model, and binds its card to the portfolio's features.
func (r readTx) scorer(s *schema, reference string) (*loadedModel, *binding, error) {
	m, err := r.model(reference)
	if err != nil {
		return nil, nil, err
	}
	b, err := s.bind(m)
	return m, b, err
}
