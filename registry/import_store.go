package registry

import (
	"cmp"
	"database/sql"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/store"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// historyWriter stores one pass over a history file.
type historyWriter struct {
	*importer
	writing
	schema *schema
	// repeat marks a file that was imported before. A row of it that is not on
	// record was erased, and must not come back.
	repeat  bool
	badAges badAges
}

func (im *importer) store(w writing) (err error) {
	h := historyWriter{importer: im, writing: w, badAges: badAges{}}
	if h.schema, err = w.currentSchema(); err != nil {
		return err
	}
	known := len(h.schema.features)
	h.repeat, err = im.isRepeat(w.reading)
	if err := cmp.Or(err, im.begin(), im.features.teach(h.schema)); err != nil {
		return err
	}
	for _, c := range im.features.columns {
		if f := &h.schema.features[c.position]; f.format.Type == scorecard.Numeric {
			f.addSpecial(im.options.Special)
			f.learnSpelling(im.survey.Formats[c.column])
		}
	}
	im.codec = h.schema.codec()
	if err := w.saveSchema(h.schema); err != nil {
		return err
	}
	if err := eachChunk(im.sheet, im.parse, h.storeChunk); err != nil {
		return err
	}
	if err := im.checkLabels(); err != nil {
		return err
	}
	im.summariseFeatures(h.schema)
	s := &im.summary
	if open := s.Financed - s.Good - s.Bad; open > 0 {
		im.warn("no outcome for %s: they stay out of training until `registry outcomes` reports one", plural.Of(open, "financed application"))
	}
	if im.column.id == absent && known > 0 && s.Added > 0 {
		im.warn("without --id, an application that an earlier file also held counts twice")
	}
	if added := h.schema.features[known:]; len(added) > 0 && known > 0 && s.Added < s.Rows {
		im.warn("the rows on record already do not gain the new features %q", mapSlice(added, func(f feature) string { return f.name }))
	}
	return im.recordImport(w, im.survey.Fingerprint, h.badAges, fmt.Sprintf("added %d of %s: %d financed (%d bad), %d not financed",
		s.Added, plural.Of(s.Rows, "application"), s.Financed, s.Bad, s.NotFinanced))
}

// isRepeat reports whether the file was imported before. If that was with other
// flags it is refused, as they could change nothing and would seem to.
func (im *importer) isRepeat(r reading) (bool, error) {
	var text string
	found, err := r.Find(&text, "SELECT options FROM imports WHERE portfolio = ? AND fingerprint = ? ORDER BY seq LIMIT 1",
		r.Portfolio.Number, im.survey.Fingerprint)
	if !found {
		return false, err
	}
	var before ImportOptions
	if err := unmarshalStored("import", text, &before); err != nil {
		return false, err
	}
	// Other labels show row by row, as conflicts.
	columns := func(o ImportOptions) []string {
		dropped := slices.Sorted(slices.Values(mapSlice(o.Drop, scorecard.Fold)))
		return append(mapSlice([]string{o.ID, o.Date, o.Weight, o.OutcomeDate}, scorecard.Fold), dropped...)
	}
	if !slices.Equal(columns(before), columns(im.options)) {
		return false, fault.Conflict("%s was imported before with other flags, %s, and the record cannot change; import it into a new --portfolio or --db",
			im.Name(), text)
	}
	return true, nil
}

// recordImport closes an import's event, unless it changed nothing.
func (im *importer) recordImport(w writing, fingerprint string, ages badAges, summary string) error {
	if !w.tx.Pending() {
		return w.tx.Err()
	}
	var docs documents
	name := filepath.Base(im.Name())
	w.tx.Append(store.Imports, name, fingerprint, docs.text(im.options), docs.text(ages))
	return cmp.Or(docs.err, w.record("import", name, summary))
}

func (h *historyWriter) storeChunk(rows []historyRow) error {
	if !h.lookUp && !h.repeat {
		for _, row := range rows {
			h.add(row)
		}
		return h.tx.Err()
	}
	cases, err := h.casesByID(mapSlice(rows, func(row historyRow) string { return row.id }))
	if err != nil {
		return err
	}
	for _, row := range rows {
		if stored := cases[row.id]; stored != nil {
			if err := h.checkSame(stored, row); err != nil {
				return err
			}
		} else if !h.repeat {
			cases[row.id] = h.caseOfRow(row)
			h.add(row)
		}
	}
	return h.tx.Err()
}

func mapSlice[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

// dates fills in the dates that a row leaves out.
func (h *historyWriter) dates(row historyRow) (applied, reported time.Time) {
	applied = cmp.Or(row.date, h.by.At)
	return applied, cmp.Or(row.outcomeAt, applied)
}

func (h *historyWriter) add(row historyRow) {
	applied, reported := h.dates(row)
	// Boxed once, for the three rows that hold them.
	var applicant, at any = h.tx.AppendApplicant(applied.UnixMicro(), row.weight, row.id, row.attributes), applied.UnixMicro()
	h.tx.Append(store.Decisions, applicant, at, sourceImport, string(row.verdict))
	if row.outcome != "" {
		h.tx.Append(store.Outcomes, applicant, reported.UnixMicro(), string(row.outcome), sourceImport)
	}
	if row.outcome == Bad && !row.date.IsZero() && !row.outcomeAt.IsZero() {
		h.badAges[champion.Age(applied, reported)]++
	}
	h.summary.Added++
}

// caseOfRow describes a row just added, for comparison with a repeat in its chunk.
func (h *historyWriter) caseOfRow(row historyRow) *caseFile {
	applied, _ := h.dates(row)
	return &caseFile{
		applicantRow: applicantRow{Event: h.tx.Event(), At: applied.UnixMicro(), Weight: row.weight,
			Attributes: sql.NullString{String: row.attributes, Valid: true}},
		decisions: []decisionRow{{Verdict: row.verdict}},
		outcomes:  []outcomeRow{{Outcome: row.outcome}},
	}
}

// checkSame accepts a row that matches the record as first made or as it stands.
func (h *historyWriter) checkSame(stored *caseFile, row historyRow) error {
	feature, err := h.schema.difference(&stored.applicantRow, row.attributes)
	original := stored.asOf(stored.Event)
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
	case row.verdict != original.verdict() && row.verdict != stored.verdict():
		differs = "decision"
	case row.outcome != original.outcome().Outcome && row.outcome != stored.outcome().Outcome:
		differs = "outcome"
	default:
		return nil
	}
	if stored.Event == h.tx.Event() {
		return fault.Conflict("%s line %d: id %q is repeated with another %s; give each application its own id", h.Name(), row.line, row.id, differs)
	}
	return fault.Conflict("%s line %d: id %q is already on record with another %s; give a new application a new id, "+
		"or correct an outcome with `registry outcomes`", h.Name(), row.line, row.id, differs)
}

// badAges counts bad loans by their age in months on going bad.
type badAges map[int]int

// history returns the ages of all the imported bad loans that had both dates.
func (r reading) history(window int) ([]float64, error) {
	var imports []string
	if err := r.Select(&imports, "SELECT bad_ages FROM imports WHERE portfolio = ?", r.Portfolio.Number); err != nil {
		return nil, err
	}
	history := make([]float64, window+1)
	for _, text := range imports {
		var ages badAges
		if err := unmarshalStored("import", text, &ages); err != nil {
			return nil, err
		}
		for age, loans := range ages {
			if 0 <= age && age <= window {
				history[age] += float64(loans)
			}
		}
	}
	return history, nil
}

// storeBureau records how rejects did with other lenders.
func (im *importer) storeBureau(w writing) error {
	if err := im.begin(); err != nil {
		return err
	}
	s, source := &im.summary, sourceBureau+im.options.Bureau
	err := eachChunk(im.sheet, im.parseBureau, func(rows []historyRow) error {
		cases, err := w.casesByID(mapSlice(rows, func(row historyRow) string { return row.id }))
		if err != nil {
			return err
		}
		for _, row := range rows {
			if err := im.addBureau(w, cases[row.id], row, source); err != nil {
				return err
			}
		}
		return nil
	})
	if err := cmp.Or(err, im.checkLabels()); err != nil {
		return err
	}
	if s.Financed > 0 {
		im.warn("left out %s that this lender approved: only its own outcomes count for those", plural.Of(s.Financed, "application"))
	}
	return im.recordImport(w, source+":"+im.survey.Fingerprint, badAges{},
		fmt.Sprintf("added %s of rejects from %s", plural.Of(s.Added, "outcome"), im.options.Bureau))
}

func (im *importer) parseBureau(row tabular.Row) (h historyRow, keep bool, err error) {
	im.summary.Rows++
	h.line = row.Line
	if h.outcome, err = im.parseOutcome(row); err != nil || h.outcome == "" {
		return h, false, err
	}
	if h.id, err = im.id(row, im.column.id); err == nil {
		h.outcomeAt, err = im.date(row, im.column.outcomeDate)
	}
	return h, true, err
}

func (im *importer) addBureau(w writing, c *caseFile, row historyRow, source string) error {
	switch {
	case c == nil:
		return im.CellError(row.line, im.column.id, unknownApplication(row.id))
	case c.verdict() == Approve:
		im.summary.Financed++
		return nil
	case !row.outcomeAt.IsZero() && row.outcomeAt.Before(day(c.date())):
		return im.CellError(row.line, im.column.outcomeDate, datedTooEarly(row.outcomeAt, c))
	}
	im.summary.count(historyRow{verdict: Decline, outcome: row.outcome})
	var standing outcomeRow
	for _, o := range slices.Backward(c.outcomes) {
		if o.Source == source {
			standing = o
			break
		}
	}
	if standing.Outcome == row.outcome {
		return nil
	}
	if standing.Event == w.tx.Event() {
		return im.CellError(row.line, im.column.id, repeatedOutcome(row.id))
	}
	w.tx.Append(store.Outcomes, c.Seq, later(cmp.Or(row.outcomeAt, w.by.At), c.date()).UnixMicro(), string(row.outcome), source)
	c.outcomes = append(c.outcomes, outcomeRow{Event: w.tx.Event(), Outcome: row.outcome, Source: source})
	im.summary.Added++
	return nil
}
