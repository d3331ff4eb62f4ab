package registry

import (
	"cmp"
	"slices"
	"strings"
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
	if err := f.loadRouter(r); err != nil {
		return err
	}
	if f.amounts, err = r.watchAmounts(f.router); err != nil {
		return err
	}
	f.firstDate = time.Time{}
	f.latestDate = time.Time{}
	f.amended = map[string]*applicationRecord{}
	f.request = requestCheck{role: f.by.Role}
	f.doubtful = false
	f.ids, err = collectIDs(&r, f.survey.Rows, func(add func([]string) error) error { return eachChunk(f.inputFile, f.checkRow, add) })
	if err != nil {
		return err
	}
	f.routeBy(f.router)
	f.repeats = newRepeatFinder(f.ids)
	if f.ids.allNew() && !f.doubtful {
		return nil
	}
	var clashes repeatedIDs
	err = eachChunk(f.inputFile, f.parseWithValues, func(rows []fileApplication) error { return f.checkClosely(r, rows, &clashes) })
	return cmp.Or(clashes.err(), err)
}

// loadRouter takes the rollout's state in force, and ties the file's columns to the features.
func (f *fileDecider) loadRouter(r readTx) error {
	s, err := r.rolloutAnswering(f.rollout)
	if err != nil {
		return err
	}
	features, err := r.currentSchema()
	if err != nil {
		return err
	}
	if err := f.features.addFormatsTo(features); err != nil {
		return err
	}
	f.inFile = make([]bool, len(features.features))
	for _, c := range f.features.columns {
		f.inFile[c.position] = true
	}
	f.router, err = r.router(s, features)
	return err
}

// routeBy sets the router that decides the file's next rows.
func (f *fileDecider) routeBy(rt *router) {
	if rt.amount == f.router.amount {
		rt.usualAmounts = f.amounts.usualUpTo()
	}
	f.router = rt
	f.ahead.Store(rt.clone())
}

// checkRow makes the checks on a row that the survey of the file could not, and returns its id. It notes
// whatever calls for a closer look, since a row that repeats an application needs no more than that one had.
func (f *fileDecider) checkRow(row tabular.Row) (id string, keep bool, err error) {
	a, err := f.parse(row)
	if err != nil {
		return "", false, err
	}
	f.firstDate = cmp.Or(f.firstDate, a.date)
	if a.date.After(f.latestDate) {
		f.latestDate = a.date
		if err := checkNotFarAhead("the date", a.date, f.by.At); err != nil {
			return "", false, f.CellError(row.Line, f.column.date, err)
		}
	}
	if a.supersedes != "" {
		f.amended[strings.Clone(a.supersedes)] = nil
		f.doubtful = true
	}
	if f.router.amount != absent && f.inFile[f.router.amount] {
		if a.values, err = f.features.readOne(row, f.router.amount); err != nil {
			return "", false, err
		}
		f.amounts.add(a.values[f.router.amount])
	}
	if !f.doubtful {
		a.given = f.inFile
		f.doubtful = f.router.admit(&a.incomingApplication) != nil
	}
	return a.id, true, nil
}

// checkClosely holds each row against the application with its id, or else checks it as a new one.
func (f *fileDecider) checkClosely(r readTx, rows []fileApplication, clashes *repeatedIDs) error {
	found, err := f.repeats.lookUp(&r, mapSlice(rows, func(a fileApplication) string { return a.id }))
	if err != nil {
		return err
	}
	toAmend, err := r.applicationsByID(supersededIDs(rows))
	if err != nil {
		return err
	}
	for i := range rows {
		a := &rows[i].incomingApplication
		sent := f.router.describe(a)
		original := f.repeats.next(sent.asRecord(), found)
		if original == nil {
			if err := f.checkNew(r, a, &sent, toAmend); err != nil {
				return f.atLine(rows[i].line, err)
			}
			continue
		}
		differs, err := f.request.compare(r, f.router.features, a, &sent, original)
		if err != nil {
			return err
		}
		if differs == nil {
			continue
		}
		if position := f.router.features.position(differs.what); position != absent && !f.inFile[position] {
			return cmp.Or(f.lacksColumn(), f.atLine(rows[i].line, f.request.refusal(a.id, differs)))
		}
		clashes.add(rows[i].line, a.id, differs.what, f.atLine(rows[i].line, f.request.refusal(a.id, differs)))
	}
	return nil
}

func (f *fileDecider) checkNew(r readTx, a *incomingApplication, sent *pendingDecision, toAmend foundApplications) error {
	if err := f.admit(a); err != nil {
		return err
	}
	if a.supersedes != "" {
		kept := incomingApplication{id: strings.Clone(a.id), supersedes: strings.Clone(a.supersedes)}
		if err := f.request.addAmendment(r, &kept, cmp.Or(f.amended[a.supersedes], toAmend.get(a.supersedes))); err != nil {
			return err
		}
	}
	f.keepIfAmended(sent)
	return nil
}

// keepIfAmended keeps a new application for a later row that supersedes it.
func (f *fileDecider) keepIfAmended(p *pendingDecision) {
	if _, isAmended := f.amended[p.applicant.ID]; isAmended {
		kept := p.asRecord()
		kept.ID = strings.Clone(kept.ID)
		kept.Attributes = ""
		f.amended[kept.ID] = kept
	}
}

func supersededIDs(rows []fileApplication) (ids []string) {
	for i := range rows {
		if rows[i].supersedes != "" {
			ids = append(ids, rows[i].supersedes)
		}
	}
	return ids
}

// admit is [router.admit] in words that suit a file.
func (f *fileDecider) admit(a *incomingApplication) error {
	err := f.router.admit(a)
	if fault.CodeOf(err) == fault.CodeCannotScore {
		return cmp.Or(f.lacksColumn(), err)
	}
	return err
}

// lacksColumn refuses a file without a column that a live arm or the policy needs.
func (f *fileDecider) lacksColumn() error {
	i := slices.IndexFunc(f.router.required, func(position int) bool { return !f.inFile[position] })
	if i < 0 {
		return nil
	}
	name := f.router.features.features[f.router.required[i]].name
	_, err := f.Column(name)
	if err == nil {
		return cannotScore(fault.Invalid("rollout %s has come to use %q just now; send the file again", f.router.state.name, name))
	}
	return cannotScore(fault.Invalid("rollout %s uses %q: %w", f.router.state.name, name, err))
}
