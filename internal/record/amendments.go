package record

import (
	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/store"
)

// An amendment is a new applicant whose decision names the one that it supersedes. That one gets a
// further decision with this source and verdict, so that nothing takes it for a loan any more.
const (
	SourceAmendment   = "amendment"
	VerdictSuperseded = "superseded"
)

// Course is the stored form of [champion.Course], which explains each field.
type Course struct {
	Arm          int             `json:"arm"`
	InControl    bool            `json:"in_control,omitempty"`
	Weights      []float64       `json:"weights"`
	Control      float64         `json:"control,omitempty"`
	Draws        champion.ArmSet `json:"draws"`
	ControlDraws champion.ArmSet `json:"control_draws,omitempty"`
	ScoredBy     champion.ArmSet `json:"scored_by"`
	Agreeing     champion.ArmSet `json:"agreeing"`
	ApprovedBy   champion.ArmSet `json:"approved_by"`
	ReferredBy   champion.ArmSet `json:"referred_by,omitempty"`
}

// AmendmentOf returns the applicant whose application supersedes the given one's, or 0.
func (r *Reader) AmendmentOf(applicant int64) (amendment int64, err error) {
	_, err = r.sql.Find(&amendment, "SELECT applicant FROM decisions WHERE supersedes = ? AND "+notVoid, applicant)
	return amendment, err
}

// amendmentsToCome returns the amendments that are on record under a cut and have not yet taken effect, by the applicant
// that each supersedes. An application stands until the cut holds the corrected date of any that follows it in its chain.
func (r *Reader) amendmentsToCome(cut Cut, counted *Counted) (map[int64]int64, error) {
	if cut.Business == Never {
		return nil, nil
	}
	dates, err := r.CorrectedDates(cut)
	if err != nil {
		return nil, err
	}
	toCome, isReplaced := map[int64]int64{}, map[int64]bool{}
	var event, amendment, earlier, at int64
	err = r.sql.Each([]any{&event, &amendment, &earlier, &at}, func() error {
		switch {
		case !counted.Counts(event):
		case isReplaced[amendment] || cut.Holds(dates.Of(amendment, at)):
			isReplaced[earlier] = true
		default:
			toCome[earlier] = amendment
		}
		return nil
	}, `SELECT event, applicant, supersedes, at FROM decisions
		WHERE supersedes IS NOT NULL AND supersedes BETWEEN ? AND ? ORDER BY supersedes DESC`, r.Portfolio.Seq(0), r.Portfolio.End())
	return toCome, err
}

// AnyFactsAfter reports whether any report or servicer's row was stored after an event.
func (r *Reader) AnyFactsAfter(event int64) (bool, error) {
	for _, t := range []*store.Table{loanFacts.Table, listings.Table} {
		span, err := r.spanOfEvents(t, event+1, r.Portfolio.End())
		if err != nil || span.Len() > 0 {
			return true, err
		}
	}
	return false, nil
}

// SupersededAfter returns the applicants that amendments have superseded since an event.
func (r *Reader) SupersededAfter(event int64) (superseded []int64, err error) {
	last, err := r.sql.LastThrough(decisions.Table, event)
	if err != nil {
		return nil, err
	}
	err = r.sql.Select(&superseded, "SELECT applicant FROM decisions WHERE "+superseding, r.Portfolio.Number, last)
	return superseded, err
}

// superseding is the condition that a decision of a portfolio, after a seq, marks its application as superseded.
const superseding = "portfolio = ? AND seq > ? AND " + laterDecisions + " AND source = '" + SourceAmendment + "' AND " + notVoid

// AmendedTwiceSince reports whether an application that was superseded after an event has two amendments.
// That happens if one of them was made while the other lay in a part of a batch, which did not count yet.
func (r *Reader) AmendedTwiceSince(event int64) (bool, error) {
	return r.anySupersededAfter(event, "(SELECT count(*) FROM decisions WHERE supersedes = s.applicant AND "+notVoid+") > 1")
}

// AmendedUnder reports whether an application that was superseded after an event has any outcome, or has had
// an override or a corrected date since. A change to it that was worked out at that event may then be wrong.
func (r *Reader) AmendedUnder(event int64) (bool, error) {
	return r.anySupersededAfter(event, `(SELECT count(*) FROM outcomes WHERE applicant = s.applicant)
		+ (SELECT count(*) FROM redates WHERE applicant = s.applicant AND event > ?)
		+ (SELECT count(*) FROM decisions WHERE applicant = s.applicant AND event > ? AND source = '`+SourceOverride+`') > 0`, event, event)
}

// anySupersededAfter reports whether a condition holds of any row s that has superseded an application since an event.
func (r *Reader) anySupersededAfter(event int64, condition string, args ...any) (bool, error) {
	last, err := r.sql.LastThrough(decisions.Table, event)
	if err != nil {
		return false, err
	}
	var applicant int64
	return r.sql.Find(&applicant, "SELECT applicant FROM decisions s WHERE "+superseding+" AND "+condition+" LIMIT 1",
		append([]any{r.Portfolio.Number, last}, args...)...)
}
