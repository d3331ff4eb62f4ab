package registry

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/internal/tabular"
)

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
