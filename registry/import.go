package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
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
	Rows int `json:"rows"`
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

func (o ImportOptions) validate() error {
	decisionLabels := len(o.Financed) + len(o.NotTakenUp) + len(o.PolicyDeclined)
	switch {
	case o.Outcome == "" && len(o.Bad)+len(o.Good)+len(o.OutcomeDate) > 0:
		return fault.Invalid("--bad, --good and --outcome-date need --outcome, the column that holds each loan's outcome")
	case o.Outcome != "" && len(o.Bad)+len(o.Good) == 0:
		return fault.Invalid("--outcome needs --bad, the values in that column that mark a bad loan")
	case o.Decision == "" && decisionLabels > 0:
		return fault.Invalid("--financed, --not-taken-up and --policy-declined need --decision, the column that holds each decision")
	case o.Decision != "" && len(o.Financed) == 0 && !o.NotFinanced:
		return fault.Invalid("--decision needs --financed, the values in that column that mark a financed application")
	case o.NotFinanced && len(o.Financed) > 0:
		return fault.Invalid("--not-financed marks every row a reject, so it cannot go with --financed")
	case o.Outcome == "" && o.Decision == "" && !o.NotFinanced:
		return fault.Invalid("say what became of these applications: --outcome COLUMN --bad VALUE for loans, or --not-financed for a file of rejects")
	case slices.ContainsFunc(o.Special, func(code float64) bool { return math.IsNaN(code) || math.IsInf(code, 0) }):
		return fault.Invalid("--special takes finite numbers, such as --special=-9,-8")
	case o.Bureau == "":
		return nil
	case o.ID == "" || o.Outcome == "":
		return fault.Invalid("--bureau needs --id, to match the rejects, and --outcome with --bad")
	default:
		return checkName("a bureau", o.Bureau)
	}
}

// Import adds a file of past applications with their decisions and outcomes: all
// of it, or on any error none. A row that the portfolio already holds with the
// same values adds nothing; with other values it is a conflict.
func (p *Portfolio) Import(ctx context.Context, by By, file File, options ImportOptions) (*ImportSummary, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	s, err := file.open(options.ID, options.Date, options.Weight, options.Outcome, options.OutcomeDate, options.Decision)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	known, err := view(ctx, p, reading.currentSchema)
	if errors.Is(err, ErrNotFound) {
		known, err = &schema{byName: map[string]int{}}, nil
	}
	if err != nil {
		return nil, err
	}
	im, err := newImporter(s, known, options)
	if err != nil {
		return nil, err
	}
	if options.Bureau != "" {
		err = p.write(ctx, by, im.rehearsed(im.storeBureau))
	} else {
		err = p.storeImport(ctx, by, im)
	}
	if err != nil && !errors.Is(err, errRehearsal) {
		return nil, err
	}
	im.summary.Warnings = orEmpty(slices.Concat(s.Notes(), im.summary.Warnings))
	return &im.summary, nil
}

// errRehearsal rolls back a dry run.
var errRehearsal = errors.New("dry run")

func (im *importer) rehearsed(write func(writing) error) func(writing) error {
	return func(w writing) error {
		err := write(w)
		if im.options.DryRun {
			return cmp.Or(err, errRehearsal)
		}
		return err
	}
}

func (p *Portfolio) storeImport(ctx context.Context, by By, im *importer) error {
	exists, err := p.registry.db.Exists(ctx)
	if err != nil {
		return err
	}
	if im.options.DryRun && !exists {
		scratch, remove, err := openScratch(ctx)
		if err != nil {
			return err
		}
		defer remove()
		p = scratch.Portfolio(p.name)
	}
	return p.registry.hopingForNewIDs(func(lookUp bool) error {
		im.lookUp = lookUp
		return p.create(ctx, by, im.rehearsed(im.store))
	})
}

// hopingForNewIDs runs a write without looking its ids up, which is much faster,
// and again with look-ups if the unique index finds one that is not new.
func (r *Registry) hopingForNewIDs(write func(lookUp bool) error) error {
	if err := write(false); !r.db.IsDuplicate(err) {
		return err
	}
	return write(true)
}

// openScratch opens a registry in a temporary folder.
func openScratch(ctx context.Context) (scratch *Registry, remove func(), err error) {
	folder, err := os.MkdirTemp("", "scorebook-*")
	if err != nil {
		return nil, nil, fmt.Errorf("making room for a dry run: %w", err)
	}
	if scratch, err = Open(ctx, filepath.Join(folder, "scratch.db")); err != nil {
		return nil, nil, errors.Join(err, os.RemoveAll(folder))
	}
	return scratch, func() { _, _ = scratch.Close(), os.RemoveAll(folder) }, nil
}
