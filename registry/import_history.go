package registry

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// historyImport adds past applications to the portfolio.
type historyImport struct {
	*importer

	// The check sets these.
	checked int64
	schema  *schema
	ids     *fileIDs
	repeats *repeatFinder
	// sentBefore marks a file that was imported before. A row of it that the portfolio
	// has no trace of was erased, and must not come back.
	sentBefore bool
	// erased counts those rows.
	erased int
}

func (h *historyImport) check(ctx context.Context) error {
	exists := false
	err := h.portfolio.readIfAny(ctx, func(r readTx) error {
		exists = true
		return h.checkAgainst(&r)
	})
	if err != nil || exists {
		return err
	}
	return h.checkAgainst(nil)
}

// checkAgainst takes a nil r where the portfolio does not exist yet.
func (h *historyImport) checkAgainst(r *readTx) (err error) {
	h.summary, h.schema = ImportSummary{Features: []FeatureSummary{}}, newSchema()
	if r != nil {
		if err := h.readPortfolio(*r); err != nil {
			return err
		}
	}
	known := len(h.schema.features)
	if err := h.extendSchema(h.schema); err != nil {
		return err
	}
	if err := h.countRows(r); err != nil {
		return err
	}
	h.summary.Added, h.repeats, h.erased = h.summary.Rows, newRepeatFinder(h.ids), 0
	if h.sentBefore || !h.ids.allNew() {
		if err := h.findRepeats(r); err != nil {
			return err
		}
	}
	if h.erased > 0 {
		h.warn("left out %s erased since this file was first imported", plural.Of(h.erased, "application"))
	}
	h.summariseFeatures(h.schema)
	h.warnOfGaps(known)
	if r == nil {
		return nil
	}
	return h.warnOfMixedWeights(*r)
}

func (h *historyImport) readPortfolio(r readTx) (err error) {
	if h.checked, err = r.LastEvent(); err != nil {
		return err
	}
	if h.schema, err = r.currentSchema(); err != nil {
		return err
	}
	h.sentBefore, err = h.wasSentBefore(r)
	return err
}

// wasSentBefore reports whether the file was imported before. If that was with other
// columns in other roles it is refused, since it would change nothing and yet seem to succeed.
func (h *historyImport) wasSentBefore(r readTx) (bool, error) {
	earlier, err := r.ImportOf(h.survey.Fingerprint)
	if err != nil {
		return false, err
	}
	if earlier == nil {
		return h.wasRetracted(r)
	}
	before, err := earlier.Options.Decode("import")
	if err != nil {
		return false, err
	}
	// Other labels need no check here: they show row by row, as conflicts.
	columns := func(o ImportOptions) []string {
		dropped := slices.Sorted(slices.Values(mapSlice(o.Drop, scorecard.Fold)))
		return append(mapSlice([]string{o.ID, o.Date, o.Weight, o.OutcomeDate}, scorecard.Fold), dropped...)
	}
	if !slices.Equal(columns(ImportOptions(before)), columns(h.options)) {
		return false, fault.Conflict("%s was imported before with other flags, %s; take that back first with `registry retract %d`",
			h.Name(), earlier.Options, record.Number(earlier.Event))
	}
	return true, nil
}

// wasRetracted reports whether the file was imported under the same ids, and taken back.
func (h *historyImport) wasRetracted(r readTx) (bool, error) {
	retracted, err := r.RetractedImportsOf(h.survey.Fingerprint)
	if err != nil {
		return false, err
	}
	for _, earlier := range retracted {
		before, err := earlier.Options.Decode("import")
		if err != nil {
			return false, err
		}
		if scorecard.Fold(before.ID) == scorecard.Fold(h.options.ID) {
			return true, nil
		}
	}
	return false, nil
}

// countRows checks and counts all but the features, whose cells the survey has checked.
func (h *historyImport) countRows(r *readTx) (err error) {
	if err := h.begin(); err != nil {
		return err
	}
	parse := func(row tabular.Row) (string, bool, error) {
		parsed, keep, err := h.parse(row)
		h.summary.Rows++
		h.summary.count(parsed)
		return parsed.id, keep, err
	}
	h.ids, err = collectIDs(r, h.survey.Rows, func(add func([]string) error) error { return eachChunk(h.inputFile, parse, add) })
	if err != nil {
		return err
	}
	return h.checkLabels()
}

// findRepeats marks the rows that add nothing, and refuses one that contradicts its id's earlier values.
func (h *historyImport) findRepeats(r *readTx) error {
	if err := h.begin(); err != nil {
		return err
	}
	var clashes repeatedIDs
	err := eachChunk(h.inputFile, h.parseWithFeatures, func(rows []historyRow) error {
		found, err := h.repeats.lookUp(r, mapSlice(rows, func(row historyRow) string { return row.id }))
		if err != nil {
			return err
		}
		retracted := map[string]bool{}
		for _, a := range found.Void {
			retracted[a.ID] = true
		}
		for _, row := range rows {
			original := h.repeats.next(h.asRecord(row), found)
			switch {
			case original != nil:
				if err := h.checkSame(r, original, row, &clashes); err != nil {
					return err
				}
			case h.sentBefore && !retracted[row.id]:
				h.repeats.isRepeat[len(h.repeats.isRepeat)-1] = true
				h.erased++
			default:
				continue
			}
			h.summary.Added--
		}
		return nil
	})
	return cmp.Or(err, clashes.err())
}

// asRecord returns a row as it will be stored. An application without a date takes the
// write's, and an outcome without one takes the application's.
func (h *historyImport) asRecord(row historyRow) *applicationRecord {
	applicant, decision, outcome := h.storedRows(row)
	return &applicationRecord{Applicant: applicant, Decisions: []record.Decision{decision}, Outcomes: []record.Outcome{outcome}}
}

func (h *historyImport) storedRows(row historyRow) (record.Applicant, record.Decision, record.Outcome) {
	applied := cmp.Or(row.date, h.by.At)
	return record.Applicant{At: applied.UnixMicro(), Weight: row.weight, ID: row.id, Attributes: row.attributes},
		record.Decision{At: applied.UnixMicro(), Source: record.SourceImport, Verdict: string(row.verdict)},
		record.Outcome{At: cmp.Or(row.outcomeAt, applied).UnixMicro(), Outcome: string(row.outcome), Source: record.SourceImport}
}

// checkSame accepts a row that matches an application as it was first stored, or as it stands. It adds any other to clashes.
func (h *historyImport) checkSame(r *readTx, stored *applicationRecord, row historyRow, clashes *repeatedIDs) error {
	inThisFile := stored.Event == 0
	if inThisFile {
		r = new(readTx) // nothing is read for a row that is not on record
	}
	feature, err := r.differingFeature(h.schema, &stored.Applicant, row.attributes)
	var firstOutcome Outcome
	if len(stored.Outcomes) > 0 && stored.Outcomes[0].Event == stored.Event {
		firstOutcome = Outcome(stored.Outcomes[0].Outcome)
	}
	var differs string
	switch {
	case err != nil:
		return err
	case feature != "":
		differs = strconv.Quote(feature)
	case !row.date.IsZero() && !row.date.Equal(stored.date()):
		differs = "date"
	case row.weight != stored.Weight:
		differs = "weight"
	case row.verdict != Verdict(stored.first().Verdict) && row.verdict != stored.verdict():
		differs = "decision"
	case row.outcome != firstOutcome && row.outcome != stored.outcome():
		differs = "outcome"
	default:
		return nil
	}
	refusal := fault.Conflict("%s line %d: id %q is already on record with another %s; give a new application a new id, "+
		"correct an outcome with `registry outcomes`, or take back a wrong file with `registry retract`",
		h.Name(), row.line, row.id, differs)
	if inThisFile {
		refusal = fault.Conflict("%s line %d: id %q is repeated with another %s; give each application its own id",
			h.Name(), row.line, row.id, differs)
	}
	clashes.add(row.line, row.id, differs, fault.WithCode(fault.CodeIDConflict, refusal))
	return nil
}

func (h *historyImport) write(ctx context.Context) error {
	badAges := record.BadAges{}
	b := batch[historyRow]{portfolio: h.portfolio, by: h.by, subject: filepath.Base(h.Name()), checked: h.checked, ids: h.ids, read: h.readNewRows}
	b.add = func(w writeTx, rows []historyRow) error {
		for _, row := range rows {
			h.add(w, row)
			if row.outcome == Bad && !row.date.IsZero() && !row.outcomeAt.IsZero() {
				badAges[champion.Age(row.date, row.outcomeAt)]++
			}
		}
		return w.tx.Err()
	}
	b.finish = func(w writeTx) error {
		if err := w.saveSchema(h.schema); err != nil {
			return err
		}
		s := &h.summary
		return h.recordImport(w, h.survey.Fingerprint, badAges, fmt.Sprintf("added %d of %s: %d financed (%d bad), %d not financed",
			s.Added, plural.Of(s.Rows, "application"), s.Financed, s.Bad, s.NotFinanced))
	}
	return b.write(ctx)
}

func (h *historyImport) readNewRows(emit func(historyRow, int) error) error {
	if h.summary.Added == 0 {
		return nil
	}
	if err := h.begin(); err != nil {
		return err
	}
	return h.Each(func(row tabular.Row) error {
		parsed, _, err := h.parseWithFeatures(row)
		if err != nil || h.repeats.repeats(h.rowsRead-1) {
			return err
		}
		return emit(parsed, len(parsed.attributes))
	})
}

func (h *historyImport) add(w writeTx, row historyRow) {
	applicant, decision, outcome := h.storedRows(row)
	applicant.Generation = h.repeats.generation
	decision.Applicant = w.tx.AppendApplicant(applicant)
	w.tx.AppendDecision(decision)
	if row.outcome != "" {
		outcome.Applicant = decision.Applicant
		w.tx.AppendOutcome(outcome)
	}
}
