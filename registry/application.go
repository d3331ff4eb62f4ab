package registry

import (
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// applicationRecord is everything on record about one application.
type applicationRecord record.Application

func (a *applicationRecord) date() time.Time { return fromMicros(a.At) }

// first returns the decision that the application came with, or that a rollout gave it.
func (a *applicationRecord) first() *record.Decision { return &a.Decisions[0] }

// verdict returns the one that stands after any overrides.
func (a *applicationRecord) verdict() Verdict {
	return Verdict(a.Decisions[len(a.Decisions)-1].Verdict)
}

// standingReport returns the newest report on the lender's own loan, or a zero row.
func (a *applicationRecord) standingReport() record.Outcome {
	for _, o := range slices.Backward(a.Outcomes) {
		if !o.FromBureau() {
			return o
		}
	}
	return record.Outcome{}
}

// outcome returns the result in the standing report, or "" while there is none.
func (a *applicationRecord) outcome() Outcome {
	if outcome := Outcome(a.standingReport().Outcome); outcome != OpenLoan {
		return outcome
	}
	return ""
}

// foundApplications is what the record holds under some ids.
type foundApplications struct{ record.Lookup }

// get returns the application with an id, or nil.
func (f foundApplications) get(id string) *applicationRecord { return (*applicationRecord)(f.ByID[id]) }

func (r readTx) applicationsByID(ids []string) (foundApplications, error) {
	found, err := r.LookUp(ids)
	return foundApplications{found}, err
}

// application returns the one with an id, which must be on record.
func (r readTx) application(id string) (*applicationRecord, error) {
	id = strings.TrimSpace(id)
	if err := checkID(id); err != nil {
		return nil, err
	}
	found, err := r.applicationsByID([]string{id})
	if err != nil {
		return nil, err
	}
	if found.get(id) == nil {
		return nil, unknownApplication(id)
	}
	return found.get(id), nil
}

func unknownApplication(id string) error {
	err := fault.NotFound("there is no application %q in this portfolio; check the id, whose case and leading zeros count", id)
	return fault.WithCode(fault.CodeUnknownApplication, err)
}

// latestApplicants is how many of the latest applications stand for them all, where a sample will do.
const latestApplicants = 100_000
