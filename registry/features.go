package registry

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// feature is an attribute that the portfolio's applications may have.
type feature struct {
	name    string
	format  tabular.Format
	special []float64
	since   int64 // the event that gave it a type
	changed bool  // and not yet stored
}

// schema is a portfolio's features in the order in which they first appeared.
type schema struct {
	features []feature
	byName   map[string]int // by Fold
}

// schema returns the features as they stood after an event.
func (r reading) schema(through int64) (*schema, error) {
	s := &schema{byName: map[string]int{}}
	var name, spelling, special string
	var event int64
	err := r.Each([]any{&name, &spelling, &special, &event}, func() error {
		f := &s.features[s.ensure(name)]
		if f.format.Type == "" {
			f.since = event
		}
		f.format, f.changed = tabular.Format{}, false
		return cmp.Or(unmarshalStored("feature", spelling, &f.format), unmarshalStored("feature", special, &f.special))
	}, "SELECT name, spelling, special, event FROM features WHERE portfolio = ? AND event <= ? ORDER BY seq", r.Portfolio.Number, through)
	return s, err
}

func (r reading) currentSchema() (*schema, error) { return r.schema(r.Portfolio.End()) }

// position returns where the named feature stands, or absent.
func (s *schema) position(name string) int {
	if position, known := s.byName[scorecard.Fold(name)]; known {
		return position
	}
	return absent
}

// ensure returns the position of a feature, which it adds if it is new.
func (s *schema) ensure(name string) int {
	if s.position(name) == absent {
		s.byName[scorecard.Fold(name)] = len(s.features)
		s.features = append(s.features, feature{name: name, changed: true})
	}
	return s.position(name)
}

// learn gives a feature its format, unless it has one: the first fixes the meaning.
func (f *feature) learn(format tabular.Format) {
	if f.format.Type == "" && format.Type != "" {
		f.format, f.changed = format, true
	}
}

// learnSpelling completes the format of a number that so far only a card has named.
func (f *feature) learnSpelling(format tabular.Format) {
	if f.format == (tabular.Format{Type: format.Type}) && f.format != format {
		f.format, f.changed = format, true
	}
}

func (f *feature) addSpecial(codes []float64) {
	for _, code := range codes {
		if !slices.Contains(f.special, code) {
			f.special, f.changed = append(f.special, code), true
		}
	}
	slices.Sort(f.special)
}

// require makes sure that the portfolio has a feature of this name and type.
func (s *schema) require(name string, featureType scorecard.Type) error {
	f := &s.features[s.ensure(name)]
	if f.learn(tabular.Format{Type: featureType}); f.format.Type != featureType {
		return fault.Conflict("feature %q is %s in this portfolio and cannot be used as %s; use another name or another portfolio",
			f.name, f.format.Type, featureType)
	}
	return nil
}

// saveSchema appends the features that are new or changed.
func (w writing) saveSchema(s *schema) error {
	var docs documents
	for i := range s.features {
		if f := &s.features[i]; f.changed {
			w.tx.Append(store.Features, f.name, string(f.format.Type), docs.text(f.format), docs.text(append([]float64{}, f.special...)))
			f.changed, f.since = false, cmp.Or(f.since, w.tx.Event())
		}
	}
	return docs.err
}

func (s *schema) codec() *attributes.Codec {
	codec := new(attributes.Codec)
	for _, f := range s.features {
		codec.Add(f.name, f.format.Type)
	}
	return codec
}

// difference names a feature in which an application sent again differs from the
// stored one, or returns "". Features that the portfolio gained since do not count.
func (s *schema) difference(stored *applicantRow, sent string) (string, error) {
	if stored.Attributes.String == sent {
		return "", nil
	}
	codec, before, now := s.codec(), make([]scorecard.Value, len(s.features)), make([]scorecard.Value, len(s.features))
	if err := cmp.Or(codec.Decode(stored.Attributes.String, before), codec.Decode(sent, now)); err != nil {
		return "", err
	}
	for i, f := range s.features {
		if f.since <= stored.Event && scorecard.Fold(before[i].String()) != scorecard.Fold(now[i].String()) {
			return f.name, nil
		}
	}
	return "", nil
}

// binding is a card laid over a schema: where each of its features stands.
type binding struct {
	*scorecard.Card
	positions []int
	values    []scorecard.Value // reused by pick
}

func (s *schema) bind(m *loadedModel) (*binding, error) {
	b := &binding{Card: m.card, values: make([]scorecard.Value, len(m.features))}
	for _, name := range m.features {
		if s.position(name) == absent {
			return nil, fault.Conflict("%s uses feature %q, which the portfolio lacks; run `registry audit verify`", m.label(), name)
		}
		b.positions = append(b.positions, s.position(name))
	}
	return b, nil
}

// pick returns the card's values from an application's, until its next call.
func (b *binding) pick(application []scorecard.Value) []scorecard.Value {
	for i, position := range b.positions {
		b.values[i] = application[position]
	}
	return b.values
}

// featureColumn ties a file's column to a feature.
type featureColumn struct {
	column, position int
	feature          string
}

// rowReader reads a file's rows as values by feature.
type rowReader struct {
	sheet   *sheet
	columns []featureColumn
	values  []scorecard.Value
}

// want asks for a column to be read as the feature at a position.
func (r *rowReader) want(s *schema, column, position int) {
	r.sheet.wants[column].Skip, r.sheet.wants[column].Known = false, s.features[position].format
	r.columns = append(r.columns, featureColumn{column, position, s.features[position].name})
}

// settle surveys the file and teaches the schema any format that it lacked.
func (r *rowReader) settle(s *schema) error {
	if err := r.sheet.settle(); err != nil {
		return err
	}
	return r.teach(s)
}

// teach lays the surveyed columns over a schema, which may have gained features
// since the survey.
func (r *rowReader) teach(s *schema) error {
	for i, c := range r.columns {
		r.columns[i].position = s.ensure(c.feature)
		f, format := &s.features[r.columns[i].position], r.sheet.survey.Formats[c.column]
		if f.learn(format); format.Type != "" && format.Type != f.format.Type {
			return fault.Conflict("%s: column %q is %s here and %s in the portfolio; rename the column, or use another portfolio",
				r.sheet.Name(), f.name, format.Type, f.format.Type)
		}
	}
	r.values = make([]scorecard.Value, len(s.features))
	return nil
}

// read returns a row's values, until its next call.
func (r *rowReader) read(row tabular.Row) (_ []scorecard.Value, err error) {
	for _, c := range r.columns {
		if r.values[c.position], err = r.sheet.value(row, c.column); err != nil {
			return nil, err
		}
	}
	return r.values, nil
}
