package registry

import (
	"cmp"
	"fmt"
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
	*sheet
	portfolio *Portfolio
	by        By
	options   ImportOptions
	column    struct{ id, date, weight, outcome, outcomeDate, decision int }
	features  rowReader
	summary   ImportSummary

	// These belong to one pass over the file.
	rowsRead            int
	codec               *attributes.Codec
	text                []byte
	outcomes, decisions *labelReader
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

func newImporter(s *sheet, known *schema, o ImportOptions) (*importer, error) {
	im := &importer{sheet: s, options: o, features: rowReader{sheet: s}}
	im.column.id = s.claim(importID, o.ID, "")
	im.column.date = s.claim(importField("date", "Date"), o.Date, scorecard.Date)
	im.column.weight = s.claim(importField("weight", "Weight"), o.Weight, scorecard.Numeric)
	im.column.outcome = s.claim(importOutcome, o.Outcome, "")
	im.column.outcomeDate = s.claim(importOutcomeDate, o.OutcomeDate, scorecard.Date)
	if o.Decision != "" && scorecard.Fold(o.Decision) == scorecard.Fold(o.Outcome) {
		im.column.decision = im.column.outcome // one status column may tell both
	} else {
		im.column.decision = s.claim(importDecision, o.Decision, "")
	}
	for _, name := range o.Drop {
		s.claim(importDrop, name, "")
	}
	for _, name := range o.Categorical {
		s.claim(importCategorical, name, scorecard.Categorical)
	}
	if o.Bureau == "" {
		im.wantFeatures(known)
	}
	if err := im.features.inferFormats(known); err != nil {
		return nil, err
	}
	switch {
	case s.survey.Rows == 0:
		return nil, fault.Invalid("%s has a header and no rows; there is nothing to import", s.Name())
	case len(im.features.columns) == 0 && o.Bureau == "":
		return nil, fault.Invalid("%s has no column left to be a feature; check %s and the file's delimiter", s.Name(), importDrop)
	}
	return im, nil
}

// wantFeatures takes every unclaimed column, as a known feature where one matches.
func (im *importer) wantFeatures(known *schema) {
	positions := im.matchFeatures(known)
	for column, role := range im.roles {
		if !im.claimed(column) || role == importCategorical {
			position, matched := positions[column]
			if !matched {
				position = known.ensure(im.Columns()[column])
			}
			im.features.want(known, column, position)
		}
	}
}

// matchFeatures returns the position of the known feature that each column holds.
func (s *sheet) matchFeatures(known *schema) map[int]int {
	positions := map[int]int{}
	for position, f := range known.features {
		if column, found := s.Find(f.name); found {
			// A column's own name comes before a looser match.
			if exact := known.position(s.Columns()[column]); exact == absent || exact == position {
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
	im.outcomes, err = im.labels(im.column.outcome, meaning{importBad, o.Bad, string(Bad)}, meaning{importGood, o.Good, string(Good)})
	if err != nil {
		return err
	}
	im.decisions, err = im.labels(im.column.decision, meaning{importFinanced, o.Financed, string(Approve)},
		meaning{importNotTakenUp, o.NotTakenUp, string(NotTakenUp)}, meaning{importPolicyDeclined, o.PolicyDeclined, string(PolicyDecline)})
	return err
}

// parse reads all of a row but its features.
func (im *importer) parse(row tabular.Row) (h historyRow, keep bool, err error) {
	im.rowsRead++
	h = historyRow{line: row.Line, weight: 1}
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
	if im.column.decision != absent {
		means, _, err := im.decisions.read(row)
		if means == string(NotTakenUp) {
			h.verdict, h.outcome = Approve, NotTakenUp
			return err
		}
		h.verdict = cmp.Or(Verdict(means), Decline)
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
	h.outcomeAt, err = im.date(row, im.column.outcomeDate)
	if err == nil && !h.outcomeAt.IsZero() && h.outcomeAt.Before(day(h.date)) {
		err = im.Invalid(row, im.column.outcomeDate, "is before the application, on %s; fix one of the two dates", dateText(h.date))
	}
	return err
}

// parseOutcome returns "" for a missing one.
func (im *importer) parseOutcome(row tabular.Row) (Outcome, error) {
	means, missing, err := im.outcomes.read(row)
	switch {
	case err != nil || missing || means != "":
		return Outcome(means), err
	case len(im.options.Good) > 0:
		return "", im.Invalid(row, im.column.outcome, "is in neither %s nor %s; add it to one, or fix the cell", importGood, importBad)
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

// checkLabels ends a pass. With --good every label has been recognised, so a file
// may then lack one, such as a month without a bad loan.
func (im *importer) checkLabels() error {
	if err := im.decisions.checkMatched(); err != nil {
		return err
	}
	if len(im.options.Good) > 0 || im.options.NotFinanced {
		return nil
	}
	if im.outcomes.unlisted() > 1 {
		im.warn("these outcomes all count as good: %s; list the good ones with --good to refuse any other", im.outcomes.list(isUnlisted))
	}
	return im.outcomes.checkMatched()
}

func (im *importer) warn(format string, args ...any) {
	im.summary.Warnings = append(im.summary.Warnings, fmt.Sprintf(format, args...))
}

func (im *importer) summariseFeatures(s *schema) {
	for _, c := range im.features.columns {
		f := s.features[c.position]
		if im.survey.Missing[c.column] == im.survey.Rows {
			im.warn("column %q is empty", f.name)
		}
		if flag := scorecard.Fold(f.name); flag == "id" && im.options.ID == "" || flag == "date" && im.options.Date == "" {
			im.warn("column %q is a feature; to make it the application's %s, give --%[2]s %[1]s", f.name, flag)
		}
		im.summary.Features = append(im.summary.Features,
			FeatureSummary{f.name, cmp.Or(f.format.Type, scorecard.Numeric), im.survey.Missing[c.column]})
	}
	var lacking []string
	for position, f := range s.features {
		if !slices.ContainsFunc(im.features.columns, func(c featureColumn) bool { return c.position == position }) {
			lacking = append(lacking, f.name)
		}
	}
	if len(lacking) > 0 {
		im.warn("the file lacks the portfolio's features %q, which count as missing in its rows", lacking)
	}
}
