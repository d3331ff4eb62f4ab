package registry

import (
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
	// maxMistyped is the most unknown ids that are taken for possible slips of the hand. More must be
	// another book's, and if its ids are from the same series, each would resemble some loan's.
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
		if erased, err = c.ErasedLoansStillListed(); err != nil {
			return err
		}
		if misses, err = c.nearMisses(unknown, len(unknown) > erased); err != nil {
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

// nearMisses finds them in the order of their applicants. Ids that count upwards differ from their neighbours in
// a digit, as an erased one does too. So such a difference counts only where some id must be mistyped.
func (c *outcomeCheck) nearMisses(unknown []loanLine, someAreMistyped bool) ([]nearMiss, error) {
	byBareID := map[string]loanLine{}
	for _, line := range unknown {
		byBareID[loan.BareID(line.id)] = line
	}
	if len(unknown) > maxMistyped {
		unknown = nil
	}
	alike := map[int64]nearMiss{}
	var applicants []int64
	err := c.EachID(func(applicant int64, id string) {
		if _, isListed := slices.BinarySearch(c.named, applicant); isListed {
			return
		}
		line, isSameID := byBareID[loan.BareID(id)]
		if !isSameID {
			i := slices.IndexFunc(unknown, func(line loanLine) bool {
				slip := loan.SlipBetween(id, line.id)
				return slip == loan.OtherShape || slip == loan.OtherDigits && someAreMistyped
			})
			if i < 0 {
				return
			}
			line = unknown[i]
		}
		alike[applicant] = nearMiss{applicant, strings.Clone(id), line, isSameID}
		applicants = append(applicants, applicant)
	})
	if err != nil {
		return nil, err
	}
	return c.openAmong(applicants, alike)
}

// openAmong keeps the near misses that are approvals with no result. One with the same id may have an inferred result.
func (c *outcomeCheck) openAmong(applicants []int64, alike map[int64]nearMiss) (misses []nearMiss, err error) {
	for chunk := range slices.Chunk(applicants, record.MaxLookup) {
		onRecord, err := c.Applications(chunk)
		if err != nil {
			return nil, err
		}
		for _, applicant := range chunk {
			a, miss := (*applicationRecord)(onRecord[applicant]), alike[applicant]
			source, _ := loan.ParseSource(a.standingReport().Source)
			if a.verdict() == Approve && (a.outcome() == "" || miss.isSameID && source.IsInferred()) {
				misses = append(misses, miss)
			}
		}
	}
	return misses, nil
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
