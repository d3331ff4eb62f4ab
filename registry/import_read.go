package registry

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record/attributes"
	"github.com/scorebook/scorebook/internal/tabular"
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

// begin starts a pass over the file.
func (im *importer) begin() (err error) {
	o := im.options
	im.rowsRead = 0
	im.declined = declinedOutcomes{byDecision: map[string]*outcomesOfDecision{}}
	im.outcomes, err = im.labels(im.column.outcome, meaning{importBad, o.Bad, string(Bad)}, meaning{importGood, o.Good, string(Good)},
		meaning{importOpen, o.Open, stillOpen})
	if err != nil {
		return err
	}
	financed := o.Financed
	if im.column.decision == im.column.outcome {
		financed = slices.Concat(financed, o.Open)
	}
	im.decisions, err = im.labels(im.column.decision, meaning{importFinanced, financed, string(Approve)},
		meaning{importNotTakenUp, o.NotTakenUp, string(NotTakenUp)}, meaning{importPolicyDeclined, o.PolicyDeclined, string(PolicyDecline)})
	return err
}

// parse reads all of a row but its features.
func (im *importer) parse(row tabular.Row) (h historyRow, keep bool, err error) {
	im.rowsRead++
	h = historyRow{line: row.Line, weight: im.weight}
	if im.column.id == absent {
		h.id = im.survey.Fingerprint[:12] + "-" + strconv.Itoa(im.rowsRead)
	} else if h.id, err = im.id(row, im.column.id); err != nil {
		return h, false, err
	}
	if h.date, err = im.requiredDate(row, im.column.date); err != nil {
		return h, false, err
	}
	if im.column.weight != absent {
		weight, err := im.value(row, im.column.weight)
		if err != nil {
			return h, false, err
		}
		h.weight, _ = weight.Float()
		if h.weight <= 0 {
			return h, false, im.Invalid(row, im.column.weight, "is not a weight; give a number above 0")
		}
	}
	err = im.parseResult(row, &h)
	return h, true, err
}

// parseWithFeatures reads a whole row.
func (im *importer) parseWithFeatures(row tabular.Row) (h historyRow, keep bool, err error) {
	if h, _, err = im.parse(row); err != nil {
		return h, false, err
	}
	values, err := im.features.read(row)
	im.text = im.codec.Append(im.text[:0], values)
	h.attributes = string(im.text)
	return h, true, err
}

// parseResult reads a row's decision and outcome.
func (im *importer) parseResult(row tabular.Row, h *historyRow) (err error) {
	h.verdict = Decline
	if im.options.AllPolicyDeclined {
		h.verdict = PolicyDecline
	}
	if im.column.decision != absent {
		means, _, err := im.decisions.read(row)
		if means == string(NotTakenUp) {
			h.verdict, h.outcome = Approve, NotTakenUp
			return err
		}
		if means == "" && err == nil && im.options.onlyPolicyDeclines() {
			return im.Invalid(row, im.column.decision, "is not in %s; add it there, name the financed values with %s, or pass %s if the other rows are rejects",
				importPolicyDeclined, importFinanced, importNotFinanced)
		}
		h.verdict = cmp.Or(Verdict(means), Decline)
		if h.verdict == Decline && err == nil {
			im.noteDeclined(row)
		}
		if h.verdict != Approve || err != nil {
			return err
		}
	}
	if im.column.outcome == absent || im.options.NotFinanced {
		return nil
	}
	h.outcome, err = im.parseOutcome(row)
	if err != nil || h.outcome == "" {
		return err
	}
	h.verdict = Approve
	if h.outcome == stillOpen {
		h.outcome = ""
		return nil
	}
	h.outcomeAt, err = im.date(row, im.column.outcomeDate)
	if err == nil && !h.outcomeAt.IsZero() && h.outcomeAt.Before(day(h.date)) {
		err = im.Invalid(row, im.column.outcomeDate, "is before the application, on %s; fix one of the two dates", dateText(h.date))
	}
	return err
}

// stillOpen is what a label of ImportOptions.Open means. It is stored as no outcome.
const stillOpen = "still open"

// parseOutcome returns "" for a missing one.
func (im *importer) parseOutcome(row tabular.Row) (Outcome, error) {
	means, missing, err := im.outcomes.read(row)
	switch {
	case err != nil || missing || means != "":
		return Outcome(means), err
	case len(im.options.Good) > 0:
		return "", im.Invalid(row, im.column.outcome, "is in neither %s nor %s; add it to one, to %s if the loan is still running, or fix the cell",
			importGood, importBad, importOpen)
	default:
		return Good, nil
	}
}

func (s *ImportSummary) count(h historyRow) {
	if h.verdict == Approve && h.outcome != NotTakenUp {
		s.Financed++
	} else {
		s.NotFinanced++
	}
	s.Good += int(bit(h.outcome == Good))
	s.Bad += int(bit(h.outcome == Bad))
	s.NotTakenUp += int(bit(h.outcome == NotTakenUp))
	s.PolicyDeclined += int(bit(h.verdict == PolicyDecline))
}
