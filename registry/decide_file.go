package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/option"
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
	// Supersedes, if set, is the column that holds [Application].Supersedes.
	Supersedes string `help:"the COLUMN that gives the id of an earlier application which this one amends, or is blank"`
}

var (
	decideIDField      = fault.Named("id", "DecideOptions.ID")
	decideDateField    = fault.Named("date", "DecideOptions.Date")
	keepField          = fault.Named("keep", "DecideOptions.Keep")
	policyDeclineField = fault.Named("policy-decline", "DecideOptions.PolicyDecline")
	supersedesField    = fault.Named("supersedes", "DecideOptions.Supersedes")
)

// fileDecider decides one file: it checks it, and then writes it as a [batch].
type fileDecider struct {
	*inputFile
	portfolio *Portfolio
	by        By
	rollout   string
	column    struct{ id, date, policyDecline, supersedes int }
	features  rowReader

	// The check sets these.
	checked int64
	router  *router
	// inFile marks the features that have a column.
	inFile  []bool
	ids     *fileIDs
	repeats *repeatFinder
	request requestCheck
	amounts *amountWatch
	// amended has each id that a row supersedes, with its application once that has come in the same file.
	amended map[string]*applicationRecord
	// doubtful is set if a row must be checked closely even though its id is new.
	doubtful bool
	// firstDate is that of the first row.
	firstDate, latestDate time.Time

	// ahead is a second router, with which the reader decides rows before the writer needs them.
	ahead atomic.Pointer[router]

	fileAttempt
	answers spool.Spool[Decision]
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
func (ro *Rollout) DecideFile(ctx context.Context, by By, file File, options DecideOptions,
	emit func(Decision) error,
) (notes []string, err error) {
	command := fileCommand{name: commandDecide, file: &file, options: option.Of(&options, &file)}
	return ro.portfolio.withLayout(ctx, by, command, func() ([]string, error) { return ro.decideFile(ctx, by, file, options, emit) })
}

func (ro *Rollout) decideFile(ctx context.Context, by By, file File, options DecideOptions,
	emit func(Decision) error,
) (notes []string, err error) {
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
		d.Reasons = orEmpty(d.Reasons)
		d.Flags = orEmpty(d.Flags)
		return emit(d)
	})
	if err != nil {
		err = fmt.Errorf("the decisions are stored, and sending the file again repeats them: %w", err)
	}
	return slices.Concat(s.Notes(), notes, f.notes()), err
}

// choose picks the columns and checks every cell.
func (f *fileDecider) choose(preview *router, options DecideOptions) (notes []string, err error) {
	known := preview.features
	if _, found := f.Find("date"); found && known.position("date") == absent {
		options.Date = cmp.Or(options.Date, "date")
	}
	f.column.id = f.assignColumn(decideIDField, options.ID, "")
	f.column.date = f.assignColumn(decideDateField, options.Date, scorecard.Date)
	f.column.policyDecline = f.assignColumn(policyDeclineField, options.PolicyDecline, "")
	f.column.supersedes = f.assignColumn(supersedesField, options.Supersedes, "")
	for _, name := range options.Keep {
		f.assignColumn(keepField, name, "")
	}
	if f.err != nil {
		return nil, f.err
	}
	if f.column.date == absent {
		notes = f.warnOfUndatedApplications()
	}
	required := map[int]bool{}
	for _, position := range preview.required {
		// The check refuses a file without such a column, unless it has no use for it.
		if column, found := f.Find(known.features[position].name); found {
			f.features.want(known, column, position)
			required[column] = true
		}
	}
	var ignored []string
	positions := f.matchFeatures(known)
	for column, name := range f.Columns() {
		position, matched := positions[column]
		switch role := f.roles[column]; {
		case required[column]:
		case role == keepField && !matched:
			f.features.want(known, column, known.ensure(name))
		case role == keepField:
			f.features.want(known, column, position)
		case f.isAssigned(column):
		case matched && known.features[position].format.Type != "":
			f.features.want(known, column, position)
			f.wants[column].Codes = true // no live arm needs it, so a word among its numbers refuses nothing
		default:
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
	if column := f.column.supersedes; column != absent && !tabular.IsMissing(row.Cells[column]) {
		if a.supersedes, err = f.id(row, column); err != nil {
			return a, err
		}
		if err := a.checkSupersedes(); err != nil {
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
	a.values = make([]scorecard.Value, len(f.inFile))
	a.given = f.inFile
	for _, c := range f.features.columns {
		if a.values[c.position], err = f.value(row, c.column); err != nil {
			a.unreadable = append(a.unreadable, unreadableValue{c.position, err})
		}
	}
	if len(a.unreadable) > 0 {
		a.given = slices.Clone(f.inFile)
		a.dropUnreadable()
	}
	return a, true, nil
}

func (f *fileDecider) atLine(line int, err error) error {
	if errors.Is(err, errChanged) {
		return err
	}
	return fmt.Errorf("%s line %d: %w", f.Name(), line, err)
}

// notes returns those on a file that has been decided.
func (f *fileDecider) notes() []string {
	notes := f.remarks.warnings(f.router, f.by.At)
	for i, card := range f.router.arms {
		if card == nil || f.writer.added == 0 || f.router.state.Arms[i].Live() {
			continue
		}
		lacking := slices.DeleteFunc(slices.Clone(card.positions), func(position int) bool { return f.inFile[position] })
		if len(lacking) > 0 {
			notes = append(notes, fmt.Sprintf("the shadow %s was passed over, since the file lacks %s",
				f.router.state.Name(i), listNames(f.router.features.names(lacking))))
		}
	}
	if repeated := f.survey.Rows - f.writer.added; repeated > 0 {
		notes = append(notes, fmt.Sprintf("repeated the stored decision on %s sent before, by whichever rollout made it",
			plural.Of(repeated, "application")))
	}
	if f.withoutPerson > 0 {
		notes = append(notes, fmt.Sprintf("%q is blank in %s; each was drawn by its id, and counts as a new person",
			f.router.state.Policy.Person, plural.Of(f.withoutPerson, "application")))
	}
	return notes
}
