package record

import (
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/store"
)

// MaxLookup is how many applications one query looks up.
const MaxLookup = 512

// Application is an applicant with the rows about it, oldest first.
type Application struct {
	Applicant
	// Decisions has at least one.
	Decisions []Decision
	Outcomes  []Outcome
	// Redates are the corrections of its date. The last has replaced the date of the applicant and of the
	// first decision, except in what [Reader.Histories] returns.
	Redates []Redate
}

// withEventsThat returns the application with only the rows of the events that count. The first
// decision stays, since it shares the applicant's event.
func (a *Application) withEventsThat(counts func(event int64) bool) *Application {
	kept := &Application{Applicant: a.Applicant, Decisions: a.Decisions[:1:1]}
	for _, d := range a.Decisions[1:] {
		if counts(d.Event) {
			kept.Decisions = append(kept.Decisions, d)
		}
	}
	for _, o := range a.Outcomes {
		if counts(o.Event) {
			kept.Outcomes = append(kept.Outcomes, o)
		}
	}
	for _, redate := range a.Redates {
		if counts(redate.Event) {
			kept.Redates, kept.At = append(kept.Redates, redate), redate.At
		}
	}
	if len(kept.Redates) > 0 {
		kept.Decisions = slices.Clone(kept.Decisions)
		kept.Decisions[0].At = kept.At
	}
	return kept
}

// Lookup is what the record holds under some ids.
type Lookup struct {
	// ByID has the applications that count.
	ByID map[string]*Application
	// Void has the applicants whose import was retracted, or whose batch was never
	// closed. Their ids are free, but their personal data is still there.
	Void []Applicant
}

// NextGeneration returns the generation under which any of the ids can be stored anew.
func (l Lookup) NextGeneration() (generation int64) {
	for _, a := range l.Void {
		generation = max(generation, a.Generation+1)
	}
	return generation
}

// LookUp finds applications by id.
func (r *Reader) LookUp(ids []string) (Lookup, error) {
	found := Lookup{ByID: make(map[string]*Application, len(ids))}
	for chunk := range slices.Chunk(ids, MaxLookup) {
		list, args := store.List(chunk)
		histories, err := r.histories("WHERE t.id IN ("+list+") AND t.portfolio = ?", append(args, r.Portfolio.Number))
		if err != nil {
			return found, err
		}
		standing, void, err := r.dropVoid(histories)
		if err != nil {
			return found, err
		}
		for _, a := range standing {
			found.ByID[a.ID] = a
		}
		found.Void = append(found.Void, void...)
	}
	return found, nil
}

// Applications returns, by seq, those of up to [MaxLookup] applicants that count.
func (r *Reader) Applications(seqs []int64) (map[int64]*Application, error) {
	histories, err := r.Histories(seqs)
	if err != nil {
		return nil, err
	}
	standing, _, err := r.dropVoid(histories)
	return standing, err
}

// dropVoid drops from histories whatever is void now.
func (r *Reader) dropVoid(histories map[int64]*Application) (_ map[int64]*Application, dropped []Applicant, err error) {
	if len(histories) == 0 {
		return histories, nil, nil
	}
	void, err := r.voidEvents()
	if err != nil {
		return nil, nil, err
	}
	for seq, a := range histories {
		if void[a.Event] {
			dropped = append(dropped, a.Applicant)
			delete(histories, seq)
		} else if len(void)+len(a.Redates) > 0 {
			histories[seq] = a.withEventsThat(func(event int64) bool { return !void[event] })
		}
	}
	return histories, dropped, nil
}

// Histories returns, by seq, up to [MaxLookup] applicants with every row about them, void or not.
func (r *Reader) Histories(seqs []int64) (map[int64]*Application, error) {
	list, args := store.List(seqs)
	return r.histories("WHERE t.seq IN ("+list+")", args)
}

func (r *Reader) histories(where string, args []any) (map[int64]*Application, error) {
	histories := map[int64]*Application{}
	var seqs []int64
	err := applicants.Each(r.sql, func(a Applicant) error {
		histories[a.Seq], seqs = &Application{Applicant: a}, append(seqs, a.Seq)
		return nil
	}, where, args...)
	if err != nil || len(histories) == 0 {
		return histories, err
	}
	list, args := store.List(seqs)
	ofThese := "WHERE t.applicant IN (" + list + ") ORDER BY t.applicant, t.seq"
	err = decisions.Each(r.sql, func(d Decision) error {
		histories[d.Applicant].Decisions = append(histories[d.Applicant].Decisions, d)
		return nil
	}, ofThese, args...)
	if err != nil {
		return nil, err
	}
	for seq, a := range histories {
		if len(a.Decisions) == 0 {
			return nil, fmt.Errorf("applicant %d has no decision; run `registry audit verify`", Number(seq))
		}
	}
	err = redates.Each(r.sql, func(redate Redate) error {
		histories[redate.Applicant].Redates = append(histories[redate.Applicant].Redates, redate)
		return nil
	}, ofThese, args...)
	if err != nil {
		return nil, err
	}
	err = outcomes.Each(r.sql, func(o Outcome) error {
		histories[o.Applicant].Outcomes = append(histories[o.Applicant].Outcomes, o)
		_, err := loan.ParseOutcome(o.Outcome)
		return err
	}, ofThese, args...)
	return histories, err
}
