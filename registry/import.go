package registry

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/option"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// ImportSummary says what an import understood. Counts are rows, without weights.
type ImportSummary struct {
	// Event is the number to give to a retraction. It is 0 if nothing was stored.
	Event int64 `json:"event"`
	Rows  int   `json:"rows"`
	// Added leaves out the rows that the portfolio already held. With AddColumns it
	// counts the applications that gained a value.
	Added       int `json:"added"`
	Financed    int `json:"financed"`
	NotFinanced int `json:"not_financed"`
	Good        int `json:"good"`
	Bad         int `json:"bad"`
	// PolicyDeclined and NotTakenUp are parts of NotFinanced.
	PolicyDeclined int `json:"policy_declined"`
	NotTakenUp     int `json:"not_taken_up"`
	// AddColumns and Bureau repeat those options, which a layout may have given.
	AddColumns bool             `json:"add_columns,omitempty"`
	Bureau     string           `json:"bureau,omitempty"`
	Features   []FeatureSummary `json:"features"`
	Warnings   []string         `json:"warnings"`
}

// FeatureSummary describes one of a file's features.
type FeatureSummary struct {
	Name    string         `json:"name"`
	Type    scorecard.Type `json:"type"`
	Missing int            `json:"missing"`
}

// Import adds a file of past applications with their decisions and outcomes: all
// of it, or on any error none. A row that the portfolio already holds with the
// same values adds nothing; with other values it is a conflict.
func (p *Portfolio) Import(ctx context.Context, by By, file File, options ImportOptions) (*ImportSummary, error) {
	var summary *ImportSummary
	command := fileCommand{name: commandImport, file: &file, options: option.Of(&options, &file), dryRun: options.DryRun}
	warnings, err := p.withLayout(ctx, by, command, func() (_ []string, err error) {
		if summary, err = p.importFile(ctx, by, file, options); err != nil {
			return nil, err
		}
		return summary.Warnings, nil
	})
	if err != nil {
		return nil, err
	}
	summary.Warnings = warnings
	return summary, nil
}

func (p *Portfolio) importFile(ctx context.Context, by By, file File, options ImportOptions) (*ImportSummary, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	if err := options.validate(); err != nil {
		return nil, err
	}
	s, err := file.openTable(ctx, tabular.Options{
		Importing: true, Expect: []string{options.ID, options.Date, options.Weight, options.Outcome, options.OutcomeDate, options.Decision},
	})
	if err != nil {
		return nil, err
	}
	defer s.Close()
	known := newSchema()
	err = p.readIfAny(ctx, func(r readTx) (err error) {
		known, err = r.currentSchema()
		return err
	})
	if err != nil {
		return nil, err
	}
	im, err := newImporter(s, known, options)
	if err != nil {
		return nil, err
	}
	im.portfolio, im.by = p, by
	var job importJob = &historyImport{importer: im}
	switch {
	case options.Bureau != "":
		job = &bureauImport{importer: im}
	case options.AddColumns:
		columns := &columnImport{importer: im}
		defer columns.rows.Reset()
		job = columns
	}
	if err := im.run(ctx, job); err != nil {
		return nil, err
	}
	im.summary.AddColumns = options.AddColumns
	im.summary.Bureau = options.Bureau
	im.summary.Warnings = slices.Concat(s.Notes(), im.summary.Warnings)
	return &im.summary, nil
}

// importJob is one kind of import.
type importJob interface {
	// check refuses a file that could not be stored whole, and fills in the summary.
	// It writes nothing, so it is also the whole of a dry run.
	check(context.Context) error
	// write stores the file that was checked, as a [batch].
	write(context.Context) error
}

func (im *importer) run(ctx context.Context, job importJob) error {
	if err := job.check(ctx); err != nil || im.options.DryRun {
		return err
	}
	if err := im.portfolio.registry.Init(ctx); err != nil {
		return err
	}
	return im.portfolio.inTurn(ctx, func(ctx context.Context, again bool) error {
		if again {
			if err := job.check(ctx); err != nil {
				return err
			}
		}
		return job.write(ctx)
	})
}

// recordImport records the import's event, unless it changed nothing.
func (im *importer) recordImport(w writeTx, fingerprint string, ages record.BadAges, summary string) (err error) {
	if !w.tx.Pending() {
		return w.tx.Err()
	}
	row := record.Import{File: filepath.Base(im.Name()), Fingerprint: fingerprint}
	if row.Options, err = record.Encode(record.ImportOptions(im.options)); err != nil {
		return err
	}
	if row.BadAges, err = record.Encode(ages); err != nil {
		return err
	}
	w.tx.AppendImport(row)
	im.summary.Event = record.Number(w.tx.NextEvent())
	return w.record(record.KindImport, row.File, summary)
}
