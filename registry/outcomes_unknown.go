package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

const (
	// maxListedUnknown bounds [OutcomeSummary].Unknown.
	maxListedUnknown = 1000
	// maxMistyped is the most unknown ids, beyond those of erased loans, that are taken for possible slips of the hand.
	// More must be another book's, and if its ids are from the same series, each would resemble some loan's.
	maxMistyped = 20
)

// nearMiss is an open loan that a servicer's file lacks, and whose id is much like an unknown one in the file.
type nearMiss struct {
	applicant int64
	id        string
	line      loanLine
	// isSameID is set if the two differ only in case, punctuation or leading zeros.
	isSameID bool
}

// checkUnknown refuses or passes over the lines whose ids are not on record, which are in the source's order.
//
// An erasure leaves nothing by which its id could be recognised. So a servicer's file may have as many unknown
// ids as there are erased loans that it may still list, unless one of them is plainly another loan's.
func (c *outcomeCheck) checkUnknown(unknown []loanLine) (err error) {
	if len(unknown) == 0 {
		return nil
	}
	var erased int
	var misses []nearMiss
	if c.servicer != nil {
		c.servicer.summed.Unknown = len(unknown)
		if erased, err = c.servicer.erasedLoansExpected(); err != nil {
			return err
		}
		if misses, err = c.nearMisses(unknown, erased); err != nil {
			return err
		}
	}
	if !c.scope.SkipUnknown && (len(unknown) > erased || slices.ContainsFunc(misses, func(m nearMiss) bool { return m.isSameID })) {
		c.refuseUnknown(unknown, erased, misses)
		return nil
	}
	reason := "not on record"
	if len(unknown) <= erased {
		reason = "not on record, and taken for an erased loan"
	}
	for _, line := range unknown[:min(len(unknown), maxListedUnknown)] {
		c.summary.Unknown = append(c.summary.Unknown, RefusedReport{line.id, int(line.line), reason})
	}
	c.warn("passed over %s on unknown applications: %s", plural.Of(len(unknown), "report"), listOfIDs(idsOf(unknown), len(unknown)))
	if len(misses) > 0 {
		ids := mapSlice(misses, func(m nearMiss) string { return m.id })
		c.warn("the file lacks %s whose id is much like an unknown one, so nothing was inferred from that: %s; "+
			"mend the ids and send it again", plural.Of(len(ids), "loan"), listOfIDs(ids, len(ids)))
	}
	return c.servicer.packNearMisses(misses)
}

// erasedLoansExpected returns how many erased loans the file may list. One that has left the book does not come back,
// so a month's book has no more than the month before had unknown ids, and those erased since.
func (s *servicerCheck) erasedLoansExpected() (int, error) {
	all, err := s.ErasedLoansStillListed(0)
	if err != nil || all == 0 || s.bookDate.IsZero() {
		return all, err
	}
	files, err := s.ServicerFiles(record.Present)
	if err != nil {
		return 0, err
	}
	before, seen := loan.UnknownBefore(s.summed.Month, files)
	since, err := s.ErasedLoansStillListed(seen)
	return min(all, before+since), err
}

func (c *outcomeCheck) refuseUnknown(unknown []loanLine, erased int, misses []nearMiss) {
	line, hint := unknown[0], ""
	if i := max(slices.IndexFunc(misses, func(m nearMiss) bool { return m.isSameID }), 0); i < len(misses) {
		line = misses[i].line
		hint = fmt.Sprintf(". The file lacks the loan %q, which is much like it", misses[i].id)
	}
	if len(unknown) > 1 {
		hint += fmt.Sprintf(". In all, %d ids are unknown: %s", len(unknown), listOfIDs(idsOf(unknown), len(unknown)))
	}
	if erased > 0 && len(unknown) > erased {
		hint += fmt.Sprintf("; only %d can be of erased loans", erased)
	}
	err := fault.NotFound("%w, or pass over such ids with %s%s", unknownApplication(line.id), skipUnknownField, hint)
	c.refusals = append(c.refusals, refusal{loanLine: line, err: err})
}

// nearMisses finds them in the order of their applicants, given how many erased loans the file may list.
// Ids that count upwards differ from their neighbours in a digit. So such a difference does not
// count for an id that fills an erased loan's place in the series.
func (c *outcomeCheck) nearMisses(unknown []loanLine, erased int) (misses []nearMiss, err error) {
	byBareID := map[string]loanLine{}
	for _, line := range unknown {
		byBareID[loan.BareID(line.id)] = line
	}
	if len(unknown) > erased+maxMistyped {
		unknown = nil
	}
	ids := mapSlice(unknown, func(line loanLine) string { return line.id })
	fillsHole := make([]bool, len(ids))
	if erased > 0 {
		if fillsHole, err = c.whichFillHoles(ids); err != nil {
			return nil, err
		}
	}
	counts := func(position int, slip loan.Slip) bool { return slip == loan.OtherShape || !fillsHole[position] }
	slips := loan.NewSlips(ids)
	err = c.EachID(func(applicant int64, id string) {
		if c.isNamed(applicant) {
			return
		}
		line, isSameID := byBareID[loan.BareID(id)]
		if !isSameID {
			i := slips.Find(id, counts)
			if i < 0 {
				return
			}
			line = unknown[i]
		}
		misses = append(misses, nearMiss{applicant, strings.Clone(id), line, isSameID})
	})
	if err != nil {
		return nil, err
	}
	return c.openAmong(misses)
}

func (c *outcomeCheck) isNamed(applicant int64) bool {
	_, found := slices.BinarySearch(c.named, applicant)
	return found
}

// whichFillHoles reports, for each of some unknown ids, whether it lies in a gap among ids on record that count upwards.
// An erased or a void application leaves such a gap.
func (r readTx) whichFillHoles(ids []string) ([]bool, error) {
	serials := map[int]loan.Serial{}
	for i, id := range ids {
		if serial, isSerial := loan.SerialOf(id); isSerial {
			serials[i] = serial
		}
	}
	all, err := r.AllApplicants()
	if err != nil {
		return nil, err
	}
	fills := make([]bool, len(ids))
	previous := loan.Placed{Place: all.After}
	visit := func(applicant int64, id string) {
		next := loan.Placed{ID: strings.Clone(id), Place: applicant}
		if next.Place > previous.Place+1 {
			hole, isHole := loan.HoleBetween(previous, next)
			for i, serial := range serials {
				fills[i] = fills[i] || isHole && hole.Holds(serial)
			}
		}
		previous = next
	}
	err = r.EachID(visit)
	visit(all.Last+1, "")
	return fills, err
}

// openAmong keeps the near misses whose loans are approvals with no result, and that the file lacks under any id.
// One with the same id may have an inferred result.
func (c *outcomeCheck) openAmong(alike []nearMiss) (misses []nearMiss, err error) {
	for chunk := range slices.Chunk(alike, record.MaxLookup) {
		onRecord, err := c.Applications(mapSlice(chunk, func(m nearMiss) int64 { return m.applicant }))
		if err != nil {
			return nil, err
		}
		for _, miss := range chunk {
			a, err := c.latestOf((*applicationRecord)(onRecord[miss.applicant]))
			if err != nil {
				return nil, err
			}
			miss.applicant = a.Seq
			source, _ := loan.ParseSource(a.standingReport().Source)
			if a.verdict() == Approve && !c.isNamed(a.Seq) && (a.outcome() == "" || miss.isSameID && source.IsInferred()) {
				misses = append(misses, miss)
			}
		}
	}
	// Of two ids of one amended loan, one that is the same is kept, since it refuses the file.
	slices.SortStableFunc(misses, func(a, b nearMiss) int {
		return cmp.Or(cmp.Compare(a.applicant, b.applicant), cmp.Compare(bit(b.isSameID), bit(a.isSameID)))
	})
	return slices.CompactFunc(misses, func(a, b nearMiss) bool { return a.applicant == b.applicant }), nil
}

// shownIDs is how many ids a message names.
const shownIDs = 5

func idsOf(lines []loanLine) []string {
	return mapSlice(lines[:min(len(lines), shownIDs)], func(line loanLine) string { return line.id })
}

// listOfIDs names the first few of so many ids.
func listOfIDs(ids []string, count int) string {
	ids = ids[:min(len(ids), shownIDs)]
	list := strings.Join(mapSlice(ids, func(id string) string { return fmt.Sprintf("%.80q", id) }), ", ")
	if count > len(ids) {
		list += fmt.Sprintf(" and %d more", count-len(ids))
	}
	return list
}
