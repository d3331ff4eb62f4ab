package registry

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// Erasure says what an erasure did.
type Erasure struct {
	Erased int `json:"erased"`
	// Open counts the loans among them with no outcome, which now can never get one.
	Open int `json:"open_loans"`
}

// Erase removes applicants' ids and attributes for good, and then scrubs the
// database's files of them. It needs a reason. Their dates, decisions, scores and
// outcomes stay, under a number, so the chain and the evidence still hold.
func (p *Portfolio) Erase(ctx context.Context, by By, ids ...string) (e Erasure, err error) {
	if err := by.needReason("an erasure"); err != nil {
		return e, err
	}
	if len(ids) == 0 {
		return e, fault.Invalid("name the applications to erase")
	}
	ids = slices.Compact(slices.Sorted(slices.Values(mapSlice(ids, strings.TrimSpace))))
	for _, id := range ids {
		if err := checkID(id); err != nil {
			return e, err
		}
	}
	err = p.writeInTurn(ctx, by, func(w writeTx) error {
		found, err := w.applicationsByID(ids)
		if err != nil {
			return err
		}
		held := found.Void // a retracted import still holds personal data
		for _, id := range ids {
			if a := found.get(id); a != nil {
				held = append(held, a.Applicant)
				e.Open += int(bit(a.verdict() == Approve && a.outcome() == ""))
			} else if !slices.ContainsFunc(found.Void, func(a record.Applicant) bool { return a.ID == id }) {
				return unknownApplication(id)
			}
		}
		e.Erased = len(ids)
		subject := plural.Of(len(ids), "applicant")
		for _, a := range held {
			w.by.Reason = withoutID(w.by.Reason, &a)
			if len(ids) == 1 {
				subject = applicantLabel(a.Seq)
			}
			if err := w.tx.Erase(a.Seq); err != nil {
				return err
			}
		}
		return w.record("erase", subject, "erased the id and attributes of "+subject)
	})
	if err != nil {
		return Erasure{}, err
	}
	if err := p.registry.Scrub(ctx); err != nil {
		return e, fmt.Errorf("the erasure is on record, but old copies may remain in the files; finish with `registry erase --scrub`: %w", err)
	}
	return e, nil
}

// Scrub rewrites the database's files without erased data. [Portfolio.Erase] does
// that itself; this finishes one that was interrupted.
func (r *Registry) Scrub(ctx context.Context) error { return r.db.Scrub(ctx) }

// applicantLabel is how events, which are never erased, refer to an applicant.
func applicantLabel(seq int64) string { return fmt.Sprintf("applicant #%d", record.Number(seq)) }

// withoutID replaces an applicant's id, as a word of a reason, by their number.
func withoutID(reason string, a *record.Applicant) string {
	if !strings.Contains(reason, a.ID) {
		return reason
	}
	word := regexp.MustCompile(`(^|[^\pL\pN#])` + regexp.QuoteMeta(a.ID) + `($|[^\pL\pN])`)
	// Twice, as one match uses up the space before a second.
	replacement := "${1}" + applicantLabel(a.Seq) + "${2}"
	return word.ReplaceAllString(word.ReplaceAllString(reason, replacement), replacement)
}
