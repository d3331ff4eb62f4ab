package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/registry/internal/spool"
	"github.com/scorebook/scorebook/scorecard"
)

// DecideOptions names the columns of a file of applications. The columns that are
// features of the portfolio are stored, and the rest ignored.
type DecideOptions struct {
	// ID defaults to "id".
	ID string `help:"the COLUMN of application ids (default id)"`
	// Date defaults to a column named date, unless that is a feature.
	Date string `help:"the COLUMN of application dates (default date, or else --at)"`
	// Keep makes further columns features, to be learnt from or audited later.
	Keep []string `help:"further COLUMNS to store as features of the portfolio"`
	// PolicyDecline, if set, is the column that holds [Application].PolicyDecline.
	PolicyDecline string `help:"the COLUMN that gives the reason for a decline by your own rules, or is blank"`
}

var (
	decideIDField      = fault.Named("id", "DecideOptions.ID")
	decideDateField    = fault.Named("date", "DecideOptions.Date")
	keepField          = fault.Named("keep", "DecideOptions.Keep")
	policyDeclineField = fault.Named("policy-decline", "DecideOptions.PolicyDecline")
)

// fileDecider decides one file: it checks it, and then writes it as a [batch].
type fileDecider struct {
	*inputFile
	portfolio *Portfolio
	by        By
	rollout   string
	column    struct{ id, date, policyDecline int }
	features  rowReader

	// The check sets these.
	checked   int64
	router    *router
	ids       *fileIDs
	repeats   *repeatFinder
	firstDate time.Time // that of the first row
	dates     dateRange

	// ahead is a second router, with which the reader decides rows before the writer needs them.
	ahead atomic.Pointer[router]

	// These are reset for each attempt to write the file.
	writer        decisionWriter
	columns       columnWatch
	withoutPerson int
	answers       spool.Spool[Decision]
}

// fileApplication is one row of the file.
type fileApplication struct {
	incomingApplication
	line int
	// stored is the answer to a row that repeats an application on record.
	stored *Decision
	// decided is the reader's decision. It holds only if its state is still in force when it is written.
	decided pendingDecision
}

// DecideFile decides a file's applications, all or none, and once they are durable
// gives each decision to emit, in order. See [Rollout.Decide] for applications
// sent again. It returns notes on the file.
func (ro *Rollout) DecideFile(ctx context.Context, by By, file File, options DecideOptions, emit func(Decision) error) (notes []string, err error) {
	if by, err = by.normalize(); err != nil {
		return nil, err
	}
	preview, err := view(ctx, ro.portfolio, func(r readTx) (*router, error) { return r.currentRouter(ro.name) })
	if err != nil {
		return nil, err
	}
	options.ID = cmp.Or(options.ID, "id")
	s, err := file.openContext(ctx, append(preview.features.names(preview.required), options.ID, options.Date)...)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	f := &fileDecider{inputFile: s, portfolio: ro.portfolio, by: by, rollout: ro.name, features: rowReader{inputFile: s}}
	defer f.answers.Reset()
	if notes, err = f.choose(preview, options); err != nil {
		return nil, err
	}
	if s.survey.Rows == 0 {
		return slices.Concat(s.Notes(), notes), nil
	}
	if err := ro.portfolio.read(ctx, f.check); err != nil {
		return nil, err
	}
	err = ro.portfolio.inTurn(ctx, func(ctx context.Context, again bool) error {
		if again {
			if err := ro.portfolio.read(ctx, f.check); err != nil {
				return err
			}
		}
		return f.write(ctx)
	})
	if err != nil {
		return nil, err
	}
	err = f.answers.Each(func(d Decision) error {
		d.Reasons, d.Flags = orEmpty(d.Reasons), orEmpty(d.Flags)
		return emit(d)
	})
	if err != nil {
		err = fmt.Errorf("the decisions are stored, and sending the file again repeats them: %w", err)
	}
	return slices.Concat(s.Notes(), notes, f.remarks()), err
}

// choose picks the columns and checks every cell.
func (f *fileDecider) choose(preview *router, options DecideOptions) (notes []string, err error) {
	known := preview.features
	if _, found := f.Find("date"); found && known.position("date") == absent {
		options.Date = cmp.Or(options.Date, "date")
	}
	f.column.id, f.column.date = f.assignColumn(decideIDField, options.ID, ""), f.assignColumn(decideDateField, options.Date, scorecard.Date)
	f.column.policyDecline = f.assignColumn(policyDeclineField, options.PolicyDecline, "")
	for _, name := range options.Keep {
		f.assignColumn(keepField, name, "")
	}
	if f.err != nil {
		return nil, f.err
	}
	if err := f.features.wantAll(known, preview.required, "rollout "+f.rollout); err != nil {
		return nil, err
	}
	var ignored []string
	positions, required := f.matchFeatures(known), map[int]bool{}
	for _, c := range f.features.columns {
		required[c.column] = true
	}
	for column, name := range f.Columns() {
		position, matched := positions[column]
		switch role := f.roles[column]; {
		case required[column]:
		case role == keepField && !matched:
			f.features.want(known, column, known.ensure(name))
		case role == keepField, !f.isAssigned(column) && matched && known.features[position].format.Type != "":
			f.features.want(known, column, position)
		case !f.isAssigned(column):
			ignored = append(ignored, name)
		}
	}
	if len(ignored) > 0 {
		notes = append(notes, fmt.Sprintf("ignored the columns %q, which are not features of the portfolio; --keep stores one", ignored))
	}
	return notes, f.features.inferFormats(known)
}

// parse reads all of a row but its features.
func (f *fileDecider) parse(row tabular.Row) (a fileApplication, err error) {
	a.line = row.Line
	if a.id, err = f.id(row, f.column.id); err != nil {
		return a, err
	}
	if column := f.column.policyDecline; column != absent && !tabular.IsMissing(row.Cells[column]) {
		if a.policyDecline, err = policyReason(row.Cells[column]); err != nil {
			return a, f.CellError(row.Line, column, err)
		}
	}
	a.date, err = f.requiredDate(row, f.column.date)
	a.date = cmp.Or(a.date, f.by.At)
	return a, err
}

// parseWithValues reads its features too.
func (f *fileDecider) parseWithValues(row tabular.Row) (a fileApplication, keep bool, err error) {
	if a, err = f.parse(row); err != nil {
		return a, false, err
	}
	values, err := f.features.read(row)
	a.values = slices.Clone(values)
	return a, true, err
}

func (f *fileDecider) atLine(line int, err error) error {
	return fmt.Errorf("%s line %d: %w", f.Name(), line, err)
}

// remarks returns the notes on a file that has been decided.
func (f *fileDecider) remarks() (remarks []string) {
	remarks = f.columns.warnings()
	if repeated := f.survey.Rows - f.writer.added; repeated > 0 {
		remarks = append(remarks, fmt.Sprintf("repeated the stored decision on %s sent before, by whichever rollout made it", plural.Of(repeated, "application")))
	}
	if f.withoutPerson > 0 {
		remarks = append(remarks, fmt.Sprintf("%q is blank in %s; each was drawn by its id, and counts as a new person",
			f.router.state.Policy.Person, plural.Of(f.withoutPerson, "application")))
	}
	if f.writer.added > 0 {
		remarks = append(remarks, f.router.warnOfDates(f.dates, f.by.At)...)
	}
	return remarks
}
