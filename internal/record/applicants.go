package record

import (
	"slices"

	"github.com/scorebook/scorebook/internal/store"
)

// Applicant is an application as it came in.
type Applicant struct {
	Entry
	At     int64   `db:"at"`
	Weight float64 `db:"weight"`
	// ID and Attributes are empty once erased. Package attributes gives the form of the attributes.
	ID         string `db:"id,personal"`
	Attributes string `db:"attributes,personal"`
	// Generation tells apart rows with the same id. An id is sent again only when
	// its earlier rows are void, and then gets a generation above theirs.
	Generation int64 `db:"generation,format=2"`
}

// Erased reports whether the id and attributes are gone.
func (a *Applicant) Erased() bool { return a.ID == "" }

var applicants = store.Declare[Applicant]("applicants")

// AppendApplicant adds an application, and returns its seq. A decision must follow.
func (w *Writer) AppendApplicant(a Applicant) int64 { return applicants.Append(w.tx, a) }

// ExpectScatteredIDs says that this transaction could go on to add so many applicants, whose ids are in no order. It reports
// whether it has set the index of ids aside for them, as [store.Tx.SetIndexAside] describes. That is quicker if they
// outnumber those on record. It is done only before any portfolio has a rollout, since until then no decision can be kept waiting.
func (w *Writer) ExpectScatteredIDs(coming int64) (bool, error) {
	var rollout, onRecord int64
	if anyRollout, err := w.sql.Find(&rollout, "SELECT seq FROM rollouts LIMIT 1"); err != nil || anyRollout {
		return false, err
	}
	if err := w.sql.Get(&onRecord, "SELECT count(*) FROM applicants"); err != nil || onRecord > coming {
		return false, err
	}
	return w.tx.SetIndexAside("applicants_by_id")
}

// LastApplicant returns the seq of the newest applicant, void or not.
func (r *Reader) LastApplicant() (int64, error) { return r.sql.Last(applicants.Table) }

// IDOf returns an applicant's id, or "" once that is erased.
func (r *Reader) IDOf(applicant int64) (id string, err error) {
	_, err = r.sql.Find(&id, "SELECT coalesce(id, '') FROM applicants WHERE seq = ?", applicant)
	return id, err
}

// EachRecentApplicant visits the attributes, as they were sent, of the applications among the latest so many
// decisions. It leaves out the erased and policy declines, and says whether a rollout decided each.
func (r *Reader) EachRecentApplicant(latest int64, visit func(attributes string, routed bool) error) error {
	last, err := r.sql.Last(decisions.Table)
	if err != nil {
		return err
	}
	var attributes, source string
	return r.sql.Each([]any{&attributes, &source}, func() error {
		if attributes == "" {
			return nil
		}
		return visit(attributes, source == SourceRollout)
	}, `SELECT (SELECT coalesce(attributes, '') FROM applicants WHERE seq = d.applicant), source FROM decisions d
		WHERE seq > ? AND seq <= ? AND source IN ('import', 'rollout') AND verdict <> 'policy-decline' AND `+notVoid,
		max(last-latest, r.Portfolio.Seq(0)), last)
}

// HasSeenAny reports whether the portfolio holds any of one or more ids, even in a void row.
func (r *Reader) HasSeenAny(ids []string) (bool, error) {
	// Ids often count upwards. Then one query of their range saves a lookup of each.
	if r.sql.OrdersTextByBytes() {
		var applicant int64
		inRange, err := r.sql.Find(&applicant, "SELECT seq FROM applicants WHERE portfolio = ? AND id BETWEEN ? AND ? LIMIT 1",
			r.Portfolio.Number, slices.Min(ids), slices.Max(ids))
		if err != nil || !inRange {
			return false, err
		}
	}
	found, err := r.LookUp(ids)
	return len(found.ByID)+len(found.Void) > 0, err
}

// EachIDAfter visits, in order, the applicants that follow a seq, void or not. An erased one has an empty id.
func (r *Reader) EachIDAfter(seq int64, visit func(applicant int64, id string) error) error {
	var applicant int64
	var id string
	return r.sql.Each([]any{&applicant, &id}, func() error { return visit(applicant, id) },
		"SELECT seq, coalesce(id, '') FROM applicants WHERE seq > ? AND seq <= ? ORDER BY seq",
		max(seq, r.Portfolio.Seq(0)), r.Portfolio.End())
}

// Resent returns, for each void applicant whose id was stored again, the newest applicant with that id.
func (r *Reader) Resent() (map[int64]int64, error) {
	void, err := r.voidEvents()
	if err != nil || len(void) == 0 {
		return nil, err
	}
	var earlier, later int64
	newest := map[int64]int64{}
	// CROSS JOIN and "seq + 0" leave SQLite only the index by id for the earlier rows.
	err = r.sql.Each([]any{&earlier, &later}, func() error {
		newest[earlier] = max(newest[earlier], later)
		return nil
	}, `SELECT earlier.seq, later.seq FROM applicants later CROSS JOIN applicants earlier
		WHERE later.seq > ? AND later.seq <= ? AND later.generation IS NOT NULL
		AND earlier.portfolio = later.portfolio AND earlier.id = later.id AND earlier.seq + 0 < later.seq`,
		r.Portfolio.Seq(0), r.Portfolio.End())
	return newest, err
}
