package registry

import (
	"context"
	"math"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// ImportOptions names a history file's columns. All others are features.
type ImportOptions struct {
	// ID is the column of application ids. Without it they are derived from the
	// file's content and each row's place in it.
	ID     string `json:"id,omitempty"`
	Date   string `json:"date,omitempty"`
	Weight string `json:"weight,omitempty"`

	// Outcome holds a label for each loan. Those in Bad are bad, and so the rest
	// are good; with Good, a label in neither list is an error.
	Outcome     string   `json:"outcome,omitempty"`
	Bad         []string `json:"bad,omitempty"`
	Good        []string `json:"good,omitempty"`
	OutcomeDate string   `json:"outcome_date,omitempty"`

	// Decision holds a label for each application. One in none of the three lists
	// was declined on its score. Without Decision, a row with an outcome is financed.
	Decision       string   `json:"decision,omitempty"`
	Financed       []string `json:"financed,omitempty"`
	NotTakenUp     []string `json:"not_taken_up,omitempty"`
	PolicyDeclined []string `json:"policy_declined,omitempty"`
	// NotFinanced marks a whole file of rejects.
	NotFinanced bool `json:"not_financed,omitempty"`

	// Bureau, if set, names the source of a file of outside outcomes for rejects
	// that the portfolio already holds. Only ID and the outcome's options apply.
	Bureau string `json:"bureau,omitempty"`

	Drop        []string `json:"drop,omitempty"`
	Categorical []string `json:"categorical,omitempty"`
	// Special lists codes, such as -9, that are not quantities in any numeric feature.
	Special []float64 `json:"special,omitempty"`

	// DryRun checks and summarises everything, and stores nothing.
	DryRun bool `json:"-"`
}

// ImportSummary says what an import understood. Counts are rows, without weights.
type ImportSummary struct {
	// Event is the number to give to a retraction. It is 0 if nothing was stored.
	Event int64 `json:"event"`
	Rows  int   `json:"rows"`
	// Added leaves out the rows that the portfolio already held.
	Added       int `json:"added"`
	Financed    int `json:"financed"`
	NotFinanced int `json:"not_financed"`
	Good        int `json:"good"`
	Bad         int `json:"bad"`
	// PolicyDeclined and NotTakenUp are parts of NotFinanced.
	PolicyDeclined int              `json:"policy_declined"`
	NotTakenUp     int              `json:"not_taken_up"`
	Features       []FeatureSummary `json:"features"`
	Warnings       []string         `json:"warnings"`
}

// FeatureSummary describes one of a file's features.
type FeatureSummary struct {
	Name    string         `json:"name"`
	Type    scorecard.Type `json:"type"`
	Missing int            `json:"missing"`
}

// importField names one of the [ImportOptions] in an error.
func importField(flag, goName string) fault.Field { return fault.Named(flag, "ImportOptions."+goName) }

var (
	importOutcome        = importField("outcome", "Outcome")
	importBad            = importField("bad", "Bad")
	importGood           = importField("good", "Good")
	importOutcomeDate    = importField("outcome-date", "OutcomeDate")
	importDecision       = importField("decision", "Decision")
	importFinanced       = importField("financed", "Financed")
	importNotTakenUp     = importField("not-taken-up", "NotTakenUp")
	importPolicyDeclined = importField("policy-declined", "PolicyDeclined")
	importNotFinanced    = importField("not-financed", "NotFinanced")
	importID             = importField("id", "ID")
	importDrop           = importField("drop", "Drop")
	importCategorical    = importField("categorical", "Categorical")
)

func (o ImportOptions) validate() error {
	decisionLabels := len(o.Financed) + len(o.NotTakenUp) + len(o.PolicyDeclined)
	switch {
	case o.Outcome == "" && len(o.Bad)+len(o.Good)+len(o.OutcomeDate) > 0:
		return fault.Invalid("%s, %s and %s need %s, the column that holds each loan's outcome", importBad, importGood, importOutcomeDate, importOutcome)
	case o.Outcome != "" && len(o.Bad)+len(o.Good) == 0:
		return fault.Invalid("%s needs %s, the values in that column that mark a bad loan", importOutcome, importBad)
	case o.Decision == "" && decisionLabels > 0:
		return fault.Invalid("%s, %s and %s need %s, the column that holds each decision", importFinanced, importNotTakenUp, importPolicyDeclined, importDecision)
	case o.Decision != "" && len(o.Financed) == 0 && !o.NotFinanced:
		return fault.Invalid("%s needs %s, the values in that column that mark a financed application", importDecision, importFinanced)
	case o.NotFinanced && len(o.Financed) > 0:
		return fault.Invalid("%s marks every row a reject, so it cannot go with %s", importNotFinanced, importFinanced)
	case o.Outcome == "" && o.Decision == "" && !o.NotFinanced:
		return fault.Invalid("say what became of these applications: %s COLUMN %s VALUE for loans, or %s for a file of rejects", importOutcome, importBad, importNotFinanced)
	case slices.ContainsFunc(o.Special, func(code float64) bool { return math.IsNaN(code) || math.IsInf(code, 0) }):
		return fault.Invalid("%s takes finite numbers, such as -9,-8", importField("special", "Special"))
	case o.Bureau == "":
		return nil
	case o.ID == "" || o.Outcome == "":
		return fault.Invalid("%s needs %s, to match the rejects, and %s with %s", importField("bureau", "Bureau"), importID, importOutcome, importBad)
	default:
		return checkName("a bureau", o.Bureau)
	}
}

// Import adds a file of past applications with their decisions and outcomes: all
// of it, or on any error none. A row that the portfolio already holds with the
// same values adds nothing; with other values it is a conflict.
func (p *Portfolio) Import(ctx context.Context, by By, file File, options ImportOptions) (*ImportSummary, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	if err := options.validate(); err != nil {
		return nil, err
	}
	s, err := file.openTable(ctx, tabular.Options{
		Expect: []string{options.ID, options.Date, options.Weight, options.Outcome, options.OutcomeDate, options.Decision},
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
	if options.Bureau != "" {
		job = &bureauImport{importer: im}
	}
	if err := im.run(ctx, job); err != nil {
		return nil, err
	}
	im.summary.Warnings = orEmpty(slices.Concat(s.Notes(), im.summary.Warnings))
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
	return w.record(kindImport, row.File, summary)
}
