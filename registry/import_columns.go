package registry

import (
	"context"
	"fmt"
	"hash/maphash"
	"maps"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/registry/internal/spool"
	"github.com/scorebook/scorebook/scorecard"
)

// columnImport gives applications on record further features, such as a back-scored
// bureau attribute. The values are rows of their own, so what an application came
// with, and what its decision was made on, never changes.
type columnImport struct {
	*importer

	// The check sets these.
	checked int64
	schema  *schema
	rows    spool.Spool[record.AddedAttributes]
	// skipUnknown is also set for a file that was imported before, whose people may have been erased since.
	skipUnknown bool
	unknown     int
	given       map[int64]uint64 // by applicant, a hash of its values in this file
	seed        maphash.Seed
	filled      map[string]bool // the features that the portfolio had before, and that gain a value
	leftOut     []string        // see leaveOutResults
}

func (c *columnImport) fingerprint() string { return "columns:" + c.survey.Fingerprint }

func (c *columnImport) check(ctx context.Context) error {
	c.rows.Reset()
	c.summary, c.unknown = ImportSummary{Features: []FeatureSummary{}}, 0
	c.given, c.seed, c.filled = map[int64]uint64{}, maphash.MakeSeed(), map[string]bool{}
	return c.portfolio.read(ctx, func(r readTx) (err error) {
		if c.checked, err = r.LastEvent(); err != nil {
			return err
		}
		if c.schema, err = r.currentSchema(); err != nil {
			return err
		}
		earlier, err := r.ImportOf(c.fingerprint())
		if err != nil {
			return err
		}
		c.skipUnknown = c.options.SkipUnknown || earlier != nil
		if err := c.leaveOutResults(r); err != nil {
			return err
		}
		if err := c.extendSchema(c.schema); err != nil {
			return err
		}
		if err := eachChunk(c.inputFile, c.parseValues, func(rows []columnRow) error { return c.checkRows(r, rows) }); err != nil {
			return err
		}
		return c.summarise(r)
	})
}

// leaveOutResults passes over the columns that an earlier import read as outcomes, decisions, dates or
// weights. A back-scored file is often the history with more columns, and its outcome must not become a feature.
func (c *columnImport) leaveOutResults(r readTx) error {
	imports, err := r.Imports()
	if err != nil {
		return err
	}
	for _, earlier := range imports {
		o, err := earlier.Options.Decode("import")
		if err != nil {
			return err
		}
		for _, name := range []string{o.Outcome, o.OutcomeDate, o.Decision, o.Date, o.Weight} {
			column, found := c.Find(name)
			at := slices.IndexFunc(c.features.columns, func(f featureColumn) bool { return f.column == column })
			if found && at >= 0 && c.schema.position(c.features.columns[at].feature) == absent {
				c.leftOut = append(c.leftOut, c.Columns()[column])
				c.features.columns = slices.Delete(c.features.columns, at, at+1)
			}
		}
	}
	const why = "which earlier imports read as outcomes, decisions, dates or weights; to add such a column as a feature, rename it"
	switch {
	case len(c.features.columns) == 0:
		return fault.Invalid("%s has no columns but its ids and %q, %s", c.Name(), c.leftOut, why)
	case len(c.leftOut) > 0:
		c.warn("left out the columns %q, %s", c.leftOut, why)
	}
	return nil
}

// columnRow is an application's values in the file, in the order of the file's features.
type columnRow struct {
	line   int
	id     string
	values []scorecard.Value
}

func (c *columnImport) parseValues(row tabular.Row) (columnRow, bool, error) {
	c.summary.Rows++
	id, err := c.id(row, c.column.id)
	if err != nil {
		return columnRow{}, false, err
	}
	values, err := c.features.read(row)
	if err != nil {
		return columnRow{}, false, err
	}
	return columnRow{row.Line, id, mapSlice(c.features.columns, func(f featureColumn) scorecard.Value { return values[f.position] })}, true, nil
}

func (c *columnImport) checkRows(r readTx, rows []columnRow) error {
	found, err := r.applicationsByID(mapSlice(rows, func(row columnRow) string { return row.id }))
	if err != nil {
		return err
	}
	onRecord := map[int64]string{}
	for _, a := range found.ByID {
		onRecord[a.Seq] = a.Attributes
	}
	added, err := r.AddedAttributesOf(slices.Collect(maps.Keys(onRecord)))
	if err != nil {
		return err
	}
	for _, a := range added {
		onRecord[a.Applicant] += a.Attributes
	}
	values := make([]scorecard.Value, len(c.schema.features))
	for _, row := range rows {
		a := found.get(row.id)
		switch {
		case a != nil:
			if err := c.checkRow(a.Seq, onRecord[a.Seq], row, values); err != nil {
				return err
			}
		case c.skipUnknown:
			c.unknown++
		default:
			return c.CellError(row.line, c.column.id, fault.Invalid("%w, or pass %s", unknownApplication(row.id), importSkipUnknown))
		}
	}
	return nil
}

// checkRow keeps the values that an applicant lacks, and refuses one that contradicts the record.
// Values is scratch space, with an element for each feature.
func (c *columnImport) checkRow(applicant int64, onRecord string, row columnRow, values []scorecard.Value) error {
	hash := maphash.String(c.seed, fmt.Sprintf("%q", row.values))
	if earlier, repeated := c.given[applicant]; repeated {
		if earlier != hash {
			return fault.Conflict("%s line %d: id %q is repeated with other values; give each application one row", c.Name(), row.line, row.id)
		}
		return nil
	}
	c.given[applicant] = hash
	if err := c.codec.Decode(onRecord, values); err != nil {
		return err
	}
	stored, gains := slices.Clone(values), false
	clear(values)
	for i, column := range c.features.columns {
		f, before, value := &c.schema.features[column.position], stored[column.position], row.values[i]
		switch {
		case value.IsMissing():
		case before.IsMissing():
			values[column.position], gains = value, true
			if f.since != 0 {
				c.filled[f.name] = true
			}
		case !f.sameValue(before, value):
			return fault.Conflict("%s line %d: id %q is already on record with another %q, which cannot change; "+
				"give the column a new name, leave it out with %s, or take back a wrong file with `registry retract`",
				c.Name(), row.line, row.id, f.name, importDrop)
		}
	}
	if !gains {
		return nil
	}
	c.summary.Added++
	return c.rows.Add(record.AddedAttributes{Applicant: applicant, Attributes: string(c.codec.Append(nil, values))})
}

func (c *columnImport) summarise(r readTx) error {
	if len(c.given) == 0 && c.options.SkipUnknown {
		return fault.Invalid("%s: none of its ids is on record; check %s and the portfolio", c.Name(), importID)
	}
	c.summariseFeatures(c.schema)
	if c.unknown > 0 {
		c.warn("skipped %s whose id is not on record", plural.Of(c.unknown, "row"))
	}
	if len(c.filled) > 0 {
		c.warn("the portfolio already had the features %q; their missing values are filled in, and decisions stay as they were made",
			slices.Sorted(maps.Keys(c.filled)))
	}
	sizes, err := r.Sizes()
	if absent := int(sizes.Applicants) - len(c.given); absent > 0 && c.summary.Added > 0 && len(c.filled) == 0 {
		c.warn("the file leaves out %d of the portfolio's %s, for which its columns count as missing; "+
			"if those differ from the rest, as rejects do, a fit will learn that difference", absent, plural.Of(int(sizes.Applicants), "application"))
	}
	return err
}

func (c *columnImport) write(ctx context.Context) error {
	b := batch[record.AddedAttributes]{portfolio: c.portfolio, by: c.by, subject: filepath.Base(c.Name()), checked: c.checked}
	b.read = func(emit func(record.AddedAttributes, int) error) error {
		return c.rows.Each(func(row record.AddedAttributes) error { return emit(row, len(row.Attributes)) })
	}
	b.add = func(w writeTx, rows []record.AddedAttributes) error {
		for _, row := range rows {
			w.tx.AppendAddedAttributes(row)
		}
		return w.tx.Err()
	}
	b.finish = func(w writeTx) error {
		if err := w.saveSchema(c.schema); err != nil {
			return err
		}
		return c.recordImport(w, c.fingerprint(), record.BadAges{},
			fmt.Sprintf("added %s to %s", plural.Of(len(c.features.columns), "column"), plural.Of(c.summary.Added, "application")))
	}
	return b.write(ctx)
}

// AddedAttributes are features that an application gained after it came in.
type AddedAttributes struct {
	// Event is the import that added them.
	Event int64 `json:"event"`
	Stamp
	Attributes map[string]scorecard.Value `json:"attributes"`
}

// addedAttributes returns what an applicant gained, oldest first.
func (r readTx) addedAttributes(applicant int64) ([]AddedAttributes, error) {
	rows, err := r.AddedAttributesOf([]int64{applicant})
	if err != nil {
		return nil, err
	}
	added := make([]AddedAttributes, len(rows))
	for i, row := range rows {
		seq, err := r.ClosingEvent(row.Event)
		if err != nil {
			return nil, err
		}
		event, err := r.event(seq)
		if err != nil {
			return nil, err
		}
		added[i] = AddedAttributes{Event: event.Number, Stamp: event.Stamp}
		if err := record.DecodeResult("attributes", row.Attributes, &added[i].Attributes); err != nil {
			return nil, err
		}
	}
	return added, nil
}
