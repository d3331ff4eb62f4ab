package registry

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
)

// bureauImport records how the portfolio's rejects did with other lenders.
type bureauImport struct {
	*importer

	// The check sets these.
	checked int64
	reports []record.Outcome
	given   map[int64]Outcome // by applicant, in this file
}

func (b *bureauImport) source() string { return record.SourceBureau + b.options.Bureau }

func (b *bureauImport) check(ctx context.Context) error {
	b.summary, b.reports, b.given = ImportSummary{Features: []FeatureSummary{}}, nil, map[int64]Outcome{}
	if err := b.begin(); err != nil {
		return err
	}
	err := b.portfolio.read(ctx, func(r readTx) (err error) {
		if b.checked, err = r.LastEvent(); err != nil {
			return err
		}
		return eachChunk(b.inputFile, b.parseReport, func(rows []historyRow) error { return b.checkRows(r, rows) })
	})
	if err != nil {
		return err
	}
	if err := b.checkLabels(); err != nil {
		return err
	}
	b.summary.Added = len(b.reports)
	if b.summary.Financed > 0 {
		b.warn("left out %s that this lender approved: only its own outcomes count for those", plural.Of(b.summary.Financed, "application"))
	}
	return nil
}

func (b *bureauImport) parseReport(row tabular.Row) (h historyRow, keep bool, err error) {
	b.summary.Rows++
	h.line = row.Line
	h.outcome, err = b.parseOutcome(row)
	if err != nil || h.outcome == "" || h.outcome == stillOpen {
		return h, false, err
	}
	if h.id, err = b.id(row, b.column.id); err != nil {
		return h, false, err
	}
	h.outcomeAt, err = b.date(row, b.column.outcomeDate)
	return h, true, err
}

func (b *bureauImport) checkRows(r readTx, rows []historyRow) error {
	found, err := r.applicationsByID(mapSlice(rows, func(row historyRow) string { return row.id }))
	if err != nil {
		return err
	}
	for _, row := range rows {
		if err := b.checkRow(found.get(row.id), row); err != nil {
			return err
		}
	}
	return nil
}

// checkRow adds a row to the reports, unless it says nothing new.
func (b *bureauImport) checkRow(a *applicationRecord, row historyRow) error {
	switch {
	case a == nil:
		return b.CellError(row.line, b.column.id, unknownApplication(row.id))
	case a.verdict() == Approve:
		b.summary.Financed++
		return nil
	case !row.outcomeAt.IsZero() && row.outcomeAt.Before(day(a.date())):
		return b.CellError(row.line, b.column.outcomeDate, datedTooEarly(row.outcomeAt, a))
	}
	b.summary.count(historyRow{verdict: Decline, outcome: row.outcome})
	if earlier, given := b.given[a.Seq]; given {
		if earlier != row.outcome {
			return b.CellError(row.line, b.column.id, repeatedOutcome(row.id))
		}
		return nil
	}
	b.given[a.Seq] = row.outcome
	var standing Outcome
	for _, o := range a.Outcomes {
		if o.Source == b.source() {
			standing = Outcome(o.Outcome)
		}
	}
	if standing != row.outcome {
		at := later(cmp.Or(row.outcomeAt, b.by.At), a.date())
		b.reports = append(b.reports, record.Outcome{Applicant: a.Seq, At: at.UnixMicro(), Outcome: string(row.outcome), Source: b.source()})
	}
	return nil
}

func (b *bureauImport) write(ctx context.Context) error {
	return outcomeBatch(b.portfolio, b.by, filepath.Base(b.Name()), b.checked, b.reports, func(w writeTx) error {
		return b.recordImport(w, b.source()+":"+b.survey.Fingerprint, record.BadAges{},
			fmt.Sprintf("added %s of rejects from %s", plural.Of(b.summary.Added, "outcome"), b.options.Bureau))
	}).write(ctx)
}
