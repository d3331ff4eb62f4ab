package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
)

// erasurePlan is whom an erasure will reach.
type erasurePlan struct {
	Erasure
	request *ErasureRequest
	// applicants includes void ones: a retracted import still holds personal data.
	applicants []int64
	// erasedIDs is true for each id that was asked for and will be erased.
	erasedIDs map[string]bool
	// amendments are the ids that go with those: an application and its amendments are one request for credit.
	amendments []string
	// reason is the request's, without the ids that it mentions.
	reason string
	// outOfReach has a sentence for each place in the record where what is erased will stay.
	outOfReach []string
}

// listedIDs reads the ids of the request's file.
func (request *ErasureRequest) listedIDs(ctx context.Context) (ids []string, err error) {
	if request.File == nil {
		return nil, nil
	}
	name := cmp.Or(request.IDColumn, "id")
	s, err := request.File.openContext(ctx, name)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	column := s.assignColumn(eraseIDColumn, name, "")
	if err := s.inferFormats(); err != nil {
		return nil, err
	}
	err = s.Each(func(row tabular.Row) error {
		id, err := s.id(row, column)
		ids = append(ids, strings.Clone(id))
		return err
	})
	return ids, err
}

func (plan *erasurePlan) choose(r readTx, listed []string) error {
	if !plan.request.Before.IsZero() {
		return plan.chooseByAge(r)
	}
	named := map[string]bool{}
	plan.erasedIDs = map[string]bool{}
	if plan.request.Person != "" {
		if err := plan.choosePerson(r, named); err != nil {
			return err
		}
	}
	for _, id := range plan.request.IDs {
		id = strings.TrimSpace(id)
		if err := checkID(id); err != nil {
			return err
		}
		named[id] = true
	}
	ids := slices.AppendSeq(slices.Clone(listed), maps.Keys(named))
	// The second round is for the amendments that the first has found.
	for len(ids) > 0 {
		slices.Sort(ids)
		for some := range slices.Chunk(slices.Compact(ids), record.MaxLookup) {
			if err := plan.chooseByID(r, some, named); err != nil {
				return err
			}
		}
		ids = slices.DeleteFunc(plan.amendments, func(id string) bool { return plan.erasedIDs[id] })
		plan.amendments = nil
		for _, id := range ids {
			named[id] = true
		}
	}
	slices.Sort(plan.applicants) // neighbours share pages
	plan.applicants = slices.Compact(plan.applicants)
	mentions, err := r.mentionsOf(plan.erasedIDs, plan.request.Person)
	if mentions != "" {
		plan.outOfReach = append(plan.outOfReach, mentions)
	}
	return err
}

// choosePerson names the ids of the person's applications. It chooses their void ones by
// themselves, since such an id may have been given to someone else since.
func (plan *erasurePlan) choosePerson(r readTx, named map[string]bool) error {
	found, err := r.findPerson(plan.request.Person)
	if errors.Is(err, ErrNotFound) {
		return fmt.Errorf("%w. If an erasure of them was interrupted, finish that with `registry erase --scrub`", err)
	}
	if err != nil {
		return err
	}
	plan.reason = withoutPerson(plan.reason, plan.request.Person)
	for _, a := range found.standing {
		named[a.ID] = true
	}
	for _, a := range found.void {
		if !named[a.ID] {
			plan.Erased++
			plan.applicants = append(plan.applicants, a.Seq)
			plan.reason = withoutID(plan.reason, &a)
		}
	}
	if len(found.doubtful) > 0 {
		plan.outOfReach = append(plan.outOfReach, "a retracted file also gave this person's value to "+
			strings.Join(mapSlice(found.doubtful, applicantLabel), ", ")+"; erase by id any application that is theirs")
	}
	return nil
}

func (plan *erasurePlan) chooseByID(r readTx, ids []string, named map[string]bool) error {
	found, err := r.applicationsByID(ids)
	if err != nil {
		return err
	}
	rows := map[string][]record.Applicant{}
	for _, a := range found.Void {
		rows[a.ID] = append(rows[a.ID], a)
	}
	for _, id := range ids {
		standing := found.get(id)
		if standing != nil {
			rows[id] = append(rows[id], standing.Applicant)
		}
		if len(rows[id]) == 0 {
			if named[id] {
				return fmt.Errorf("%w. If an erasure of it was interrupted, finish that with `registry erase --scrub`", unknownApplication(id))
			}
			plan.Unknown++
			continue
		}
		chain, err := r.withAmendments(standing)
		if err != nil {
			return err
		}
		erases := plan.countChosen(standing, chain, named[id])
		for _, a := range chain {
			if erases && !a.Erased() {
				plan.amendments = append(plan.amendments, a.ID)
			}
		}
		plan.erasedIDs[id] = erases
		for _, a := range slices.Backward(rows[id]) {
			plan.reason = withoutID(plan.reason, &a)
			if erases {
				plan.applicants = append(plan.applicants, a.Seq)
			}
		}
	}
	return nil
}

func (plan *erasurePlan) chooseByAge(r readTx) error {
	old, err := r.UnerasedBefore(plan.request.Before.UnixMicro())
	if err != nil {
		return err
	}
	resent, err := r.Resent()
	if err != nil {
		return err
	}
	for some := range slices.Chunk(old, record.MaxLookup) {
		standing, err := r.Applications(some)
		if err != nil {
			return err
		}
		for _, seq := range some {
			a := (*applicationRecord)(standing[seq])
			chain, err := r.withAmendments(a)
			if err != nil {
				return err
			}
			if resent[seq] == 0 && plan.countChosen(a, chain, false) {
				plan.applicants = append(plan.applicants, seq)
			}
		}
	}
	plan.addVoidCopies(old, resent)
	return nil
}

// addVoidCopies adds the void rows of ids that were sent again. A copy goes with its id's
// newest row whatever its own date, since a wrong date may be why it was retracted.
func (plan *erasurePlan) addVoidCopies(old []int64, resent map[int64]int64) {
	var copies []int64
	for earlier, newest := range resent {
		_, follows := slices.BinarySearch(plan.applicants, newest)
		_, isOld := slices.BinarySearch(old, earlier)
		if follows || isOld {
			copies = append(copies, earlier)
		}
		if isOld && !follows {
			plan.Erased++
		}
	}
	// Copies come before their newest row, so a run that is cut short finds the rest again.
	plan.applicants = append(plan.applicants, copies...)
	slices.Sort(plan.applicants)
}

// withAmendments returns the chain of amendments that an application is part of, or nil. The application is nil if it is void.
func (r readTx) withAmendments(a *applicationRecord) ([]*applicationRecord, error) {
	if a == nil || a.first().Supersedes == 0 && a.verdict() != Superseded {
		return nil, nil
	}
	return r.amendmentChain(a)
}

// countChosen counts one who was chosen, and reports whether to erase them. The application
// is nil if it is void. One that was amended is left alone for as long as its last amendment is open.
func (plan *erasurePlan) countChosen(a *applicationRecord, chain []*applicationRecord, named bool) bool {
	latest := a
	if len(chain) > 0 {
		latest = chain[len(chain)-1]
	}
	open := latest != nil && latest.awaitsOutcome()
	if open && !named && !plan.request.IncludeOpen {
		plan.Kept++
		return false
	}
	plan.Erased++
	if open && latest.Seq == a.Seq {
		plan.Open++
	}
	return true
}

// awaitsOutcome is true until an application is declined or its loan has ended.
func (a *applicationRecord) awaitsOutcome() bool {
	refused := slices.Contains([]Verdict{Decline, PolicyDecline, Superseded}, a.verdict())
	return !refused && a.outcome() == ""
}
