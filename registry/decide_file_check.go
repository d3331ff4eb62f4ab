package registry

import (
	"cmp"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
)

// check refuses a file that could not be decided whole, and finds the rows that repeat an
// application. It writes nothing.
func (f *fileDecider) check(r readTx) (err error) {
	if f.checked, err = r.LastEvent(); err != nil {
		return err
	}
	s, features, err := r.rolloutAndSchema(f.rollout)
	if err != nil {
		return err
	}
	if err := f.features.addFormatsTo(features); err != nil {
		return err
	}
	if err := f.routeBy(r, s, features); err != nil {
		return err
	}
	f.firstDate, f.dates = time.Time{}, dateRange{}
	f.ids, err = collectIDs(&r, f.survey.Rows, func(add func([]string) error) error { return eachChunk(f.inputFile, f.checkRow, add) })
	if err != nil {
		return err
	}
	f.repeats = newRepeatFinder(f.ids)
	if f.ids.allNew() && f.router.checkOpen() == nil {
		return nil
	}
	states := stateCache{}
	return eachChunk(f.inputFile, f.parseWithValues, func(rows []fileApplication) error { return f.checkRepeats(r, rows, states) })
}

// routeBy sets the state of the rollout that decides the file's next rows.
func (f *fileDecider) routeBy(r readTx, s *rolloutState, features *schema) (err error) {
	if f.router, err = r.router(s, features); err != nil {
		return err
	}
	inFile := make([]bool, len(features.features))
	for _, c := range f.features.columns {
		inFile[c.position] = true
	}
	for _, position := range f.router.required {
		if !inFile[position] {
			return fault.Invalid("%s has no column %q, which an arm added just now uses; add the column", f.Name(), features.features[position].name)
		}
	}
	second, err := r.router(s, features)
	f.ahead.Store(second)
	return err
}

// checkRow makes the checks on a row that the survey of the file could not, and returns its id.
func (f *fileDecider) checkRow(row tabular.Row) (id string, keep bool, err error) {
	a, err := f.parse(row)
	if err != nil {
		return "", false, err
	}
	f.firstDate = cmp.Or(f.firstDate, a.date)
	isLatest := a.date.After(f.dates.latest)
	f.dates.add(a.date)
	if isLatest {
		if err := checkNotFarAhead("the date", a.date, f.by.At); err != nil {
			return "", false, f.CellError(row.Line, f.column.date, err)
		}
	}
	if f.router.amount != absent && a.policyDecline == "" && f.router.checkOpen() == nil {
		values, err := f.features.readOne(row, f.router.amount)
		if err != nil {
			return "", false, err
		}
		if _, err := f.router.amountOf(values); err != nil {
			return "", false, f.atLine(row.Line, err)
		}
	}
	return a.id, true, nil
}

func (f *fileDecider) checkRepeats(r readTx, rows []fileApplication, states stateCache) error {
	found, err := f.repeats.lookUp(&r, mapSlice(rows, func(a fileApplication) string { return a.id }))
	if err != nil {
		return err
	}
	for _, a := range rows {
		p, err := f.router.decide(&a.incomingApplication)
		if err != nil {
			return f.atLine(a.line, err)
		}
		if original := f.repeats.next((*applicationRecord)(p.asRecord()), found); original != nil {
			_, err = r.repeatedAnswer(f.router.features, &p, original, states)
		} else {
			err = f.router.checkOpen()
		}
		if err != nil {
			return f.atLine(a.line, err)
		}
	}
	return nil
}
