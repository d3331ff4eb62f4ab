package registry

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// PersonRecord is all that a portfolio holds of one person.
type PersonRecord struct {
	Person string `json:"person"`
	// Applications are in the order in which they were recorded.
	Applications []*Story `json:"applications"`
	// Void are those of files that were retracted or never finished. They count for nothing, but are still stored.
	Void []VoidApplication `json:"void_applications"`
}

// VoidApplication is an application that does not count.
type VoidApplication struct {
	ID         string                     `json:"id"`
	Applicant  int64                      `json:"applicant"`
	Date       time.Time                  `json:"date"`
	Attributes map[string]scorecard.Value `json:"attributes"`
}

// Person returns all that is on record of one person. They are known by the attribute that any
// rollout has named as its policy's Person, in any letter case, and imported applications with that
// attribute count too. It reads every application.
func (p *Portfolio) Person(ctx context.Context, person string) (*PersonRecord, error) {
	found, err := view(ctx, p, func(r readTx) (personFound, error) { return r.findPerson(person) })
	if err != nil {
		return nil, err
	}
	result := &PersonRecord{Person: strings.TrimSpace(person), Applications: []*Story{}, Void: []VoidApplication{}}
	for _, a := range found.standing {
		story, err := p.Story(ctx, a.ID)
		if err != nil {
			return nil, err
		}
		result.Applications = append(result.Applications, story)
	}
	for _, a := range found.void {
		void := VoidApplication{ID: a.ID, Applicant: record.Number(a.Seq), Date: fromMicros(a.At)}
		if err := record.DecodeResult("attributes", a.Attributes, &void.Attributes); err != nil {
			return nil, err
		}
		result.Void = append(result.Void, void)
	}
	return result, nil
}

// personFound is where a person appears in a portfolio.
type personFound struct {
	// standing and void are their applicants, in the order of the record.
	standing, void []record.Applicant
	// doubtful are the other applicants to whom only a retracted file gave their value.
	doubtful []int64
}

// findPerson fails with [ErrNotFound] if the person has no application.
func (r readTx) findPerson(person string) (found personFound, err error) {
	if err := checkText("the person", person, maxText); err != nil {
		return found, err
	}
	if scorecard.Fold(person) == "" {
		return found, fault.Invalid("the person is blank; give their value, such as a customer number")
	}
	names, err := r.personAttributes()
	if err != nil {
		return found, err
	}
	if err := r.checkPersonIsExact(person, names); err != nil {
		return found, err
	}
	var seqs []int64
	isPerson := personMatcher(person)
	err = r.EachHolder(names, func(h record.Holder) {
		switch {
		case !isPerson(h.Value):
		case h.Retracted:
			found.doubtful = append(found.doubtful, h.Applicant)
		default:
			seqs = append(seqs, h.Applicant)
		}
	})
	if err != nil {
		return found, err
	}
	if len(seqs) == 0 {
		return found, fault.NotFound("no application in this portfolio has %.80q as its %s; check the value and the portfolio",
			person, strings.Join(names, " or "))
	}
	slices.Sort(seqs)
	for some := range slices.Chunk(slices.Compact(seqs), record.MaxLookup) {
		if err := found.add(r, some); err != nil {
			return found, err
		}
	}
	slices.SortFunc(found.standing, func(a, b record.Applicant) int { return cmp.Compare(a.Seq, b.Seq) })
	found.standing = slices.CompactFunc(found.standing, func(a, b record.Applicant) bool { return a.Seq == b.Seq })
	found.doubtful = slices.DeleteFunc(found.doubtful, func(seq int64) bool { return slices.Contains(seqs, seq) })
	return found, nil
}

// add sorts some applicants into those that count and those that do not. Their amendments are theirs too, whatever these say.
func (found *personFound) add(r readTx, seqs []int64) error {
	all, err := r.Histories(seqs)
	if err != nil {
		return err
	}
	standing, err := r.Applications(seqs)
	if err != nil {
		return err
	}
	for _, seq := range seqs {
		if standing[seq] == nil {
			found.void = append(found.void, all[seq].Applicant)
			continue
		}
		found.standing = append(found.standing, all[seq].Applicant)
		chain, err := r.withAmendments((*applicationRecord)(standing[seq]))
		if err != nil {
			return err
		}
		for _, a := range chain {
			if !a.Erased() {
				found.standing = append(found.standing, a.Applicant)
			}
		}
	}
	return nil
}

// personAttributes names the attributes by which the portfolio's rollouts have ever recognised people.
func (r readTx) personAttributes() (names []string, err error) {
	states, _, err := r.allStates()
	if err != nil {
		return nil, err
	}
	for _, s := range states {
		if name := s.Policy.Person; name != "" && !holdsName(names, name) {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return nil, fault.Invalid("no rollout of this portfolio names an attribute that identifies people; go by the applications' ids")
	}
	return names, nil
}

// checkPersonIsExact refuses a number so long that an attribute which is stored as a number
// cannot tell it from its neighbours. Those are other people.
func (r readTx) checkPersonIsExact(person string, attributes []string) error {
	const longestExact = 1 << 53
	number, err := strconv.ParseFloat(scorecard.Fold(person), 64)
	if isLong := err == nil && math.Abs(number) >= longestExact; !isLong {
		return nil
	}
	features, err := r.currentSchema()
	if err != nil {
		return err
	}
	for _, name := range attributes {
		if f := features.find(name); f != nil && f.format.Type == scorecard.Numeric {
			return fault.Invalid("%s is stored as a number, which cannot tell such long values apart; go by the applications' ids", name)
		}
	}
	return nil
}

// personMatcher compares as a rollout does. An attribute that is stored as a number has lost its leading zeros.
func personMatcher(person string) func(scorecard.Value) bool {
	folded := scorecard.Fold(person)
	number, err := strconv.ParseFloat(folded, 64)
	isNumber := err == nil
	return func(value scorecard.Value) bool {
		if stored, numeric := value.Float(); numeric {
			return isNumber && stored == number
		}
		return scorecard.Fold(value.String()) == folded
	}
}
