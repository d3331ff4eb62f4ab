package registry

import (
	"cmp"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// feature is an attribute that the portfolio's applications may have.
type feature struct {
	name    string
	format  tabular.Format
	special []float64
	since   int64 // the event that gave it a type, or 0 before that is stored
	changed bool  // and not yet stored
}

// schema is a portfolio's features in the order in which they first appeared.
type schema struct {
	features []feature
	byName   map[string]int // by Fold
}

func newSchema() *schema { return &schema{byName: map[string]int{}} }

// schema returns the features as they stood under a cut.
func (r readTx) schema(cut record.Cut) (*schema, error) {
	rows, err := r.Features(cut)
	if err != nil {
		return nil, err
	}
	s := newSchema()
	for _, row := range rows {
		position := s.ensure(row.Name)
		if err := s.features[position].load(row); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// load makes a stored row the feature's description.
func (f *feature) load(row record.Feature) error {
	spelling, err := row.Spelling.Decode("feature")
	if err != nil {
		return err
	}
	if f.format.Type == "" {
		f.since = row.Event
	}
	f.format, f.changed = spelling.Format(), false
	f.special, err = row.Special.Decode("feature")
	return err
}

func (r readTx) currentSchema() (*schema, error) { return r.schema(record.Present) }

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

// learnSpelling completes the format of a number whose decimal mark is still unknown,
// as it is when only a card has named the feature.
func (f *feature) learnSpelling(format tabular.Format) {
	if f.format.Decimal == "" && format.Decimal != "" {
		f.format.Decimal, f.format.Thousands, f.changed = format.Decimal, format.Thousands, true
	}
}

func (f *feature) addMissing(words tabular.Words) {
	if all := f.format.Missing.With(words.List()...); all != f.format.Missing {
		f.format.Missing, f.changed = all, true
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
	position := s.ensure(name)
	f := &s.features[position]
	f.learn(tabular.Format{Type: featureType})
	if f.format.Type != featureType {
		return fault.Conflict("feature %q is %s in this portfolio and cannot be used as %s; use another name or another portfolio",
			f.name, f.format.Type, featureType)
	}
	return nil
}

// saveSchema appends the features that are new or changed.
func (w writeTx) saveSchema(s *schema) error {
	for i := range s.features {
		f := &s.features[i]
		if !f.changed {
			continue
		}
		spelling, err := record.Encode(record.Spelling(f.format))
		if err != nil {
			return err
		}
		special, err := record.Encode(orEmpty(f.special))
		if err != nil {
			return err
		}
		w.tx.AppendFeature(record.Feature{Name: f.name, Type: f.format.Type, Spelling: spelling, Special: special})
		f.changed, f.since = false, cmp.Or(f.since, w.tx.NextEvent())
	}
	return nil
}

func (s *schema) codec() *attributes.Codec {
	codec := new(attributes.Codec)
	for _, f := range s.features {
		codec.Add(f.name, f.format.Type)
	}
	return codec
}

// differingFeature names a feature in which an application sent again differs from the
// stored one, or returns "". Features that the portfolio gained since do not count. A
// stored applicant without an event is an earlier row of the same request.
func (r readTx) differingFeature(s *schema, stored *record.Applicant, sent string) (string, error) {
	if stored.Attributes == sent {
		return "", nil
	}
	codec, before, now := s.codec(), make([]scorecard.Value, len(s.features)), make([]scorecard.Value, len(s.features))
	if err := codec.Decode(stored.Attributes, before); err != nil {
		return "", err
	}
	if err := codec.Decode(sent, now); err != nil {
		return "", err
	}
	storedAt := int64(record.Never)
	if stored.Event != 0 {
		var err error
		if storedAt, err = r.ClosingEvent(stored.Event); err != nil {
			return "", err
		}
	}
	for i, f := range s.features {
		knownThen := cmp.Or(f.since, record.Never) <= storedAt
		if knownThen && !f.sameValue(before[i], now[i]) {
			return f.name, nil
		}
	}
	return "", nil
}

// sameValue compares a stored value with one that was just read. The feature may have
// gained words for missing, such marks as categories, or a spelling of true and false, since the first was stored.
func (f *feature) sameValue(stored, read scorecard.Value) bool {
	before, now := stored.String(), read.String()
	return scorecard.Fold(before) == scorecard.Fold(now) ||
		(read.IsMissing() && f.format.Missing.Blank(stored).IsMissing()) ||
		(stored.IsMissing() && f.format.Categories.Blank(read).IsMissing()) ||
		(f.format.Truth != "" && tabular.SameTruth(before, now))
}
