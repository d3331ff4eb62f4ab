package registry

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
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
	ID string
	// Date defaults to a column named date, unless that is a feature.
	Date string
	// Keep makes further columns features, to be learnt from or audited later.
	Keep []string
}

// fileDecider decides one file.
type fileDecider struct {
	*sheet
	rollout    string
	ids, dates int
	features   rowReader
	answers    spool.Spool[Decision]
	remarks    []string // on the last pass
}

// DecideFile decides a file's applications, all or none, and once they are durable
// gives each decision to emit, in order. See [Rollout.Decide] for applications
// sent again. It returns notes on the file.
func (ro *Rollout) DecideFile(ctx context.Context, by By, file File, options DecideOptions, emit func(Decision) error) (notes []string, err error) {
	preview, err := view(ctx, ro.portfolio, func(r reading) (*router, error) { return r.currentRouter(ro.name) })
	if err != nil {
		return nil, err
	}
	options.ID = cmp.Or(options.ID, "id")
	s, err := file.open(append(preview.features.names(preview.required), options.ID, options.Date)...)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	f := &fileDecider{sheet: s, rollout: ro.name, features: rowReader{sheet: s}}
	defer f.answers.Reset()
	if notes, err = f.choose(preview, options); err != nil {
		return nil, err
	}
	err = ro.portfolio.registry.hopingForNewIDs(func(lookUp bool) error {
		f.answers.Reset()
		return ro.portfolio.write(ctx, by, func(w writing) error { return f.decide(w, lookUp) })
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
	return slices.Concat(s.Notes(), notes, f.remarks), err
}

// choose picks the columns and checks every cell, before the write lock is taken.
func (f *fileDecider) choose(preview *router, options DecideOptions) (notes []string, err error) {
	known := preview.features
	if _, found := f.Find("date"); found && known.position("date") == absent {
		options.Date = cmp.Or(options.Date, "date")
	}
	f.ids, f.dates = f.claim("--id", options.ID, ""), f.claim("--date", options.Date, scorecard.Date)
	for _, name := range options.Keep {
		f.claim("--keep", name, "")
	}
	if err := cmp.Or(f.err, f.features.wantAll(known, preview.required, "rollout "+f.rollout)); err != nil {
		return nil, err
	}
	var ignored []string
	positions := f.matchFeatures(known)
	for column, name := range f.Columns() {
		position, matched := positions[column]
		switch role := f.roles[column]; {
		case slices.ContainsFunc(f.features.columns, func(c featureColumn) bool { return c.column == column }):
		case role == "--keep" && !matched:
			f.features.want(known, column, known.ensure(name))
		case role == "--keep", role == "" && matched && known.features[position].format.Type != "":
			f.features.want(known, column, position)
		case role == "":
			ignored = append(ignored, name)
		}
	}
	if len(ignored) > 0 {
		notes = append(notes, fmt.Sprintf("ignored the columns %q, which are not features of the portfolio; --keep stores one", ignored))
	}
	return notes, f.features.settle(known)
}

func (f *fileDecider) decide(w writing, lookUp bool) error {
	var d *docket
	var latest time.Time
	err := eachChunk(f.sheet, func(row tabular.Row) (r ruling, keep bool, err error) {
		date, err := f.requiredDate(row, f.dates)
		if date = cmp.Or(date, w.by.At); err == nil && d == nil {
			d, err = f.open(w, date)
		}
		if err != nil {
			return r, false, err
		}
		if date.After(latest) {
			if latest, err = date, checkNotFarAhead("the date", date, w.by.At); err != nil {
				return r, false, f.CellError(row.Line, f.dates, err)
			}
		}
		r, err = f.rule(d.router, row, date)
		return r, true, err
	}, func(rulings []ruling) error {
		if lookUp || d.state.Status == champion.Stopped {
			cases, err := w.casesByID(idsOf(rulings))
			if err != nil {
				return err
			}
			if _, refused, err := d.resolve(rulings, cases); err != nil {
				return fmt.Errorf("%s line %d: %w", f.Name(), refused.line, err)
			}
		}
		for _, r := range rulings {
			if err := f.answers.Add(r.answer); err != nil {
				return err
			}
		}
		return d.add(rulings)
	})
	if err != nil || d == nil {
		return err
	}
	if f.remarks = nil; d.added < f.survey.Rows {
		f.remarks = append(f.remarks, fmt.Sprintf("repeated the stored decision on %s sent before, by whichever rollout made it",
			plural.Of(f.survey.Rows-d.added, "application")))
	}
	if day(latest).After(later(w.by.At, time.Now())) {
		f.remarks = append(f.remarks, "an application is dated in the future, on "+dateText(latest))
	}
	if err := d.close(); err != nil || d.added == 0 || !guardsApprovals(d.state.Policy) {
		return err
	}
	_, err = w.reviewUnprompted(d.state, latest)
	return err
}

// open reviews the rollout on the date of the file's first application.
func (f *fileDecider) open(w writing, date time.Time) (*docket, error) {
	s, features, err := w.rolloutAndSchema(f.rollout)
	if err != nil {
		return nil, err
	}
	if s, err = w.reviewUnprompted(s, date); err != nil {
		return nil, err
	}
	if err := cmp.Or(f.features.teach(features), w.saveSchema(features)); err != nil {
		return nil, err
	}
	rt, err := w.router(s, features)
	if err != nil {
		return nil, err
	}
	for _, position := range rt.required {
		if !slices.ContainsFunc(f.features.columns, func(c featureColumn) bool { return c.position == position }) {
			return nil, fault.Invalid("%s has no column %q, which an arm added just now uses; add the column", f.Name(), features.features[position].name)
		}
	}
	return w.docket(rt), nil
}

func (f *fileDecider) rule(rt *router, row tabular.Row, date time.Time) (r ruling, err error) {
	id, err := f.id(row, f.ids)
	if err != nil {
		return r, err
	}
	values, err := f.features.read(row)
	if err != nil {
		return r, err
	}
	if r, err = rt.rule(id, date, values); err != nil {
		return r, fmt.Errorf("%s line %d: %w", f.Name(), row.Line, err)
	}
	r.line = row.Line
	return r, nil
}
