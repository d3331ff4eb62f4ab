package registry

import (
	"fmt"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Period chooses applications by the day of their business date. Both ends are
// included, and a zero one is open.
type Period struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// The fields of a [Period], for errors.
var (
	fromField = fault.Named("from", "Period.From")
	toField   = fault.Named("to", "Period.To")
)

func (p Period) holds(t time.Time) bool {
	return (p.From.IsZero() || !t.Before(day(p.From))) && (p.To.IsZero() || !day(t).After(p.To))
}

func (p Period) validate() error {
	if !p.To.IsZero() && p.To.Before(p.From) {
		return fault.Invalid("%s %s is after %s %s; swap them", fromField, dateText(p.From), toField, dateText(p.To))
	}
	return nil
}

// Sample says which rows a run read. The record only grows, so the same rows can be chosen again at
// any later time, less those erased.
type Sample struct {
	Period
	// Event is the last audit event that the run saw, and AsOf its business time.
	Event int64     `json:"through_event"`
	AsOf  time.Time `json:"as_of"`
	Rows  int       `json:"rows"`
	// LeftOut counts the applications of the period that cannot be learnt from.
	LeftOut Exclusions `json:"left_out"`
}

func (s Sample) stored() record.Sample {
	return record.Sample{From: s.From, To: s.To, Event: s.Event, AsOf: s.AsOf, Rows: s.Rows, LeftOut: record.Exclusions(s.LeftOut)}
}

func sampleOf(s record.Sample) Sample {
	return Sample{Period: Period{From: s.From, To: s.To}, Event: s.Event, AsOf: s.AsOf, Rows: s.Rows, LeftOut: Exclusions(s.LeftOut)}
}

// Exclusions counts applications by why they are not in a [Sample].
type Exclusions struct {
	PolicyDeclined int `json:"policy_declined"`
	NotTakenUp     int `json:"not_taken_up"`
	// TooYoung were decided by a rollout, and their window has not ended, or reports
	// are not complete through its end.
	TooYoung int `json:"too_young"`
	// HeldBack belong to a rollout's month in which too many loans are overdue.
	HeldBack int `json:"held_back"`
	// Unreported were financed and have no outcome.
	Unreported int `json:"unreported"`
	Erased     int `json:"erased"`
}

// String lists the counts that are not zero, as in "12 too young, 3 erased".
func (e Exclusions) String() string {
	var parts []string
	add := func(n int, why string) {
		if n > 0 {
			parts = append(parts, fmt.Sprint(n, " ", why))
		}
	}
	add(e.PolicyDeclined, "declined by policy")
	add(e.NotTakenUp, "not taken up")
	add(e.TooYoung, "too young")
	add(e.HeldBack, "in months with overdue reports")
	add(e.Unreported, "without an outcome")
	add(e.Erased, "erased")
	return strings.Join(parts, ", ")
}
