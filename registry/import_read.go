package registry

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/scorecard"
)

// importer reads a history file as its options describe it.
type importer struct {
	*inputFile
	portfolio *Portfolio
	by        By
	options   ImportOptions
	column    struct{ id, date, weight, outcome, outcomeDate, decision int }
	weight    float64 // of every row, where there is no column of weights
	features  rowReader
	special   map[int][]float64 // by column
	summary   ImportSummary

	// These belong to one pass over the file.
	rowsRead            int
	codec               *attributes.Codec
	text                []byte
	outcomes, decisions *labelReader
	declined            declinedOutcomes
}

// historyRow is one past application.
type historyRow struct {
	line            int
	id, attributes  string
	date, outcomeAt time.Time // zero where the file does not say
	weight          float64
	verdict         Verdict
	outcome         Outcome
}

func newImporter(s *inputFile, known *schema, o ImportOptions) (*importer, error) {
	im := &importer{inputFile: s, options: o, features: rowReader{inputFile: s}}
	im.column.id = s.assignColumn(importID, o.ID, "")
	im.column.date = s.assignColumn(importField("date", "Date"), o.Date, scorecard.Date)
	if err := im.chooseWeights(); err != nil {
		return nil, err
	}
	im.column.outcome = s.assignColumn(importOutcome, o.Outcome, "")
	im.column.outcomeDate = s.assignColumn(importOutcomeDate, o.OutcomeDate, scorecard.Date)
	if o.Decision != "" && scorecard.Fold(o.Decision) == scorecard.Fold(o.Outcome) {
		im.column.decision = im.column.outcome // one status column may tell both
	} else {
		im.column.decision = s.assignColumn(importDecision, o.Decision, "")
	}
	for _, name := range o.Drop {
		if !s.DropTwin(name) {
			s.assignColumn(importDrop, name, "")
		}
	}
	for _, name := range o.Categorical {
		s.assignColumn(importCategorical, name, scorecard.Categorical)
	}
	if o.Bureau == "" {
		im.wantFeatures(known)
	}
	if err := im.applyCodes(); err != nil {
		return nil, err
	}
	if err := im.features.inferFormats(known); err != nil {
		return nil, err
	}
	switch {
	case s.survey.Rows == 0:
		return nil, fault.Invalid("%s has a header and no rows; there is nothing to import", s.Name())
	case len(im.features.columns) == 0 && o.Bureau == "" && !o.onlyPolicyDeclines():
		return nil, fault.Invalid("%s has no column left to be a feature; check %s and the file's delimiter", s.Name(), importDrop)
	}
	return im, nil
}

// chooseWeights takes Weight as a number, unless it is none or names a column.
func (im *importer) chooseWeights() error {
	im.weight, im.column.weight = 1, absent
	weight, err := strconv.ParseFloat(im.options.Weight, 64)
	isNumber := err == nil
	if _, isColumn := im.Find(im.options.Weight); isColumn || !isNumber {
		im.column.weight = im.assignColumn(importWeight, im.options.Weight, scorecard.Numeric)
		return nil
	}
	if !(weight > 0) || math.IsInf(weight, 0) {
		return fault.Invalid("%s %s is not a weight; give a number above 0, or a column", importWeight, im.options.Weight)
	}
	im.weight = weight
	return nil
}

// applyCodes gives each feature's column its words for missing and its special codes.
func (im *importer) applyCodes() error {
	o := im.options
	if im.err != nil {
		return im.err
	}
	for _, c := range im.features.columns {
		im.wants[c.column].Missing = slices.Clip(o.Missing)
	}
	for _, name := range slices.Sorted(maps.Keys(o.MissingByColumn)) {
		column, err := im.featureColumn(importMissing, name)
		if err != nil {
			return err
		}
		im.wants[column].Missing = append(im.wants[column].Missing, o.MissingByColumn[name]...)
	}
	im.special = map[int][]float64{}
	for _, name := range slices.Sorted(maps.Keys(o.SpecialByColumn)) {
		column, err := im.featureColumn(importSpecial, name)
		if err != nil {
			return err
		}
		im.special[column] = append(im.special[column], o.SpecialByColumn[name]...)
	}
	return nil
}

// featureColumn finds a column that an option names, which must be a feature.
func (im *importer) featureColumn(option fault.Field, name string) (int, error) {
	column, err := im.Column(name)
	if err != nil {
		return absent, fault.Invalid("%s: %w", option, err)
	}
	if !slices.ContainsFunc(im.features.columns, func(c featureColumn) bool { return c.column == column }) {
		return absent, fault.Invalid("%s: column %q is not read as a feature; name one that is", option, name)
	}
	return column, nil
}

// extendSchema gives the portfolio the file's new features, special codes and words for missing.
func (im *importer) extendSchema(s *schema) error {
	if err := im.features.addFormatsTo(s); err != nil {
		return err
	}
	for _, c := range im.features.columns {
		f, format := &s.features[c.position], im.survey.Formats[c.column]
		f.addMissing(format.Missing)
		switch codes := im.special[c.column]; {
		case f.format.Type == scorecard.Numeric:
			f.addSpecial(slices.Concat(im.options.Special, codes))
			f.learnSpelling(format)
		case len(codes) > 0:
			return fault.Invalid("%s: column %q holds no quantities, so it needs no special codes; leave it out", importSpecial, f.name)
		}
	}
	im.codec = s.codec()
	return nil
}

// wantFeatures takes every unclaimed column, as a known feature where one matches.
func (im *importer) wantFeatures(known *schema) {
	positions := im.matchFeatures(known)
	for column, role := range im.roles {
		if !im.isAssigned(column) || role == importCategorical {
			position, matched := positions[column]
			if !matched {
				position = known.ensure(im.Columns()[column])
			}
			im.features.want(known, column, position)
		}
	}
}

// matchFeatures returns the position of the known feature that each column holds.
func (s *inputFile) matchFeatures(known *schema) map[int]int {
	positions, columns := map[int]int{}, s.Columns()
	for position, f := range known.features {
		if column, found := s.Find(f.name); found {
			// A column's own name comes before a looser match.
			if exact := known.position(columns[column]); exact == absent || exact == position {
				positions[column] = position
			}
		}
	}
	return positions
}
