package registry

import (
	"maps"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// An amendment is a new application, under a new id, that supersedes an earlier one. It keeps that one's
// draw, so amending is no way to try another arm. [champion.Course] says how the evidence counts the two.

// amendment is what deciding needs to know of the application that a new one supersedes.
type amendment struct {
	earlier *applicationRecord
	// decidedBy is the state that decided the earlier application.
	decidedBy *rolloutState
	// course is nil if policy rules have declined every application so far. No arm has had a say
	// then, so the amendment is drawn as a first application is, by the first id.
	course  *champion.Course
	firstID string
	// repeat is set if the applicant is no evidence.
	repeat bool
}

// checkAmendable refuses to supersede an application, which is nil if its id is unknown.
func (r readTx) checkAmendable(id string, earlier *applicationRecord) error {
	switch {
	case earlier == nil:
		return fault.WithCode(fault.CodeUnknownApplication,
			fault.NotFound("there is no application %q to supersede; check the id, and send an application before its amendment", id))
	case !earlier.first().Routed():
		return fault.Conflict(
			"application %q was imported, and only one that a rollout decided can be superseded; send this one on its own", id)
	case earlier.verdict() == Superseded:
		return r.refuseSuperseded(earlier)
	case earlier.outcome() == Good || earlier.outcome() == Bad:
		return fault.WithCode(fault.CodeOutcomeConflict, fault.Conflict(
			"application %q has an outcome, so it cannot be superseded; report its loan as open, amend it, and report the outcome again",
			id))
	}
	return nil
}

// refuseSuperseded refuses a change to an application that an amendment has replaced.
func (r readTx) refuseSuperseded(a *applicationRecord) error {
	latest, err := r.latestOf(a)
	if err != nil {
		return err
	}
	return alreadySuperseded(a.ID, latest.ID)
}

func alreadySuperseded(id, by string) error {
	if by == "" {
		return fault.WithCode(fault.CodeAlreadySuperseded, fault.Conflict("application %q was superseded by one that has been erased", id))
	}
	return fault.WithCode(fault.CodeAlreadySuperseded,
		fault.Conflict("application %q is superseded by %q; name that one in its place", id, by))
}

// amendmentOf prepares for a state to decide an amendment of an application.
func (r readTx) amendmentOf(earlier *applicationRecord, s *rolloutState, states stateCache) (*amendment, error) {
	first := earlier.first()
	decidedBy, err := states.get(r, first.State)
	if err != nil {
		return nil, err
	}
	stored, err := first.Course.Decode("course of an amendment")
	if err != nil {
		return nil, err
	}
	if first.Arm < 0 || first.Arm >= len(decidedBy.Arms) {
		return nil, record.ErrDamaged
	}
	m := &amendment{earlier: earlier, decidedBy: decidedBy, repeat: first.RepeatApplicant}
	switch {
	case stored == nil && Verdict(first.Verdict) == PolicyDecline:
		m.firstID, err = r.firstID(earlier)
	case decidedBy.rollout != s.rollout:
		// Another rollout made the draw, so the loan can be no evidence in this one.
		m.course = new(champion.CourseOn(armLike(decidedBy.Arms[first.Arm], s)))
		m.repeat = true
	case stored != nil:
		m.course = new(champion.Course(*stored))
	default:
		m.course, err = r.beginCourse(first, decidedBy)
	}
	return m, err
}

// armLike returns the arm with traffic that is most like one of another rollout: the
// same model and cut-off, or else the same model, or else the champion.
func armLike(other champion.Arm, s *rolloutState) int {
	sameModel := func(arm champion.Arm) bool { return arm.Weight > 0 && arm.Model == other.Model }
	sameArm := func(arm champion.Arm) bool { return sameModel(arm) && arm.Cutoff.String() == other.Cutoff.String() }
	for _, isLike := range []func(champion.Arm) bool{sameArm, sameModel} {
		if arm := slices.IndexFunc(s.Arms, isLike); arm >= 0 {
			return arm
		}
	}
	return s.Champion()
}

func (r readTx) beginCourse(first *record.Decision, s *rolloutState) (*champion.Course, error) {
	if s.Policy.Control == 0 || s.Policy.ControlMaxPBad == 0 {
		return new(s.CourseOf(routeOf(first), 0)), nil // the champion's p_bad had no bearing on the draw
	}
	scores, err := first.Scores.Decode("scores")
	if err != nil {
		return nil, err
	}
	if len(scores) != len(s.Arms) {
		return nil, record.ErrDamaged
	}
	m, err := r.model(s.champion())
	if err != nil {
		return nil, err
	}
	return new(s.CourseOf(routeOf(first), m.card.PBad(scores[s.Champion()]))), nil
}

// firstID returns the id of an applicant's first application, or "" if that has been erased.
func (r readTx) firstID(a *applicationRecord) (string, error) {
	earlier, err := r.supersededBy(a)
	if err != nil || len(earlier) == 0 {
		return a.ID, err
	}
	return earlier[0].ID, nil
}

// supersededBy returns the applications that came before an amendment, oldest first.
func (r readTx) supersededBy(a *applicationRecord) (earlier []*applicationRecord, err error) {
	for a.first().Supersedes != 0 {
		seq := a.first().Supersedes
		// Histories also finds one in an earlier part of the file that is being written.
		found, err := r.Histories([]int64{seq})
		if err != nil {
			return nil, err
		}
		if found[seq] == nil || seq >= a.Seq {
			return nil, record.ErrDamaged
		}
		a = (*applicationRecord)(found[seq])
		earlier = append(earlier, a)
	}
	slices.Reverse(earlier)
	return earlier, nil
}

// earliestDate returns the earliest of an application's date and those of the applications that it amends.
func (r readTx) earliestDate(a *applicationRecord) (time.Time, error) {
	earlier, err := r.supersededBy(a)
	earliest := a.At
	for _, e := range earlier {
		at := e.At
		if len(e.Redates) > 0 {
			at = e.Redates[len(e.Redates)-1].At
		}
		earliest = min(earliest, at)
	}
	return fromMicros(earliest), err
}

// andTheirAmendments returns some applicants, given in order, with all those that have superseded them, in order too.
func (r readTx) andTheirAmendments(applicants []int64) ([]int64, error) {
	for next := applicants; len(next) > 0; {
		amendments, err := r.Amendments(next)
		if err != nil {
			return nil, err
		}
		next = slices.Sorted(maps.Values(amendments))
		applicants = append(applicants, next...)
	}
	slices.Sort(applicants)
	return slices.Compact(applicants), nil
}

// amendmentsOf returns the applications that came after one, oldest first.
func (r readTx) amendmentsOf(a *applicationRecord) (later []*applicationRecord, err error) {
	for a.verdict() == Superseded {
		seq, err := r.AmendmentOf(a.Seq)
		if err != nil {
			return nil, err
		}
		found, err := r.Applications([]int64{seq})
		if err != nil {
			return nil, err
		}
		if found[seq] == nil || seq <= a.Seq {
			return nil, record.ErrDamaged
		}
		a = (*applicationRecord)(found[seq])
		later = append(later, a)
	}
	return later, nil
}

// latestOf returns the application that stands in the place of one, which is that one itself unless it is superseded.
func (r readTx) latestOf(a *applicationRecord) (*applicationRecord, error) {
	later, err := r.amendmentsOf(a)
	if err != nil || len(later) == 0 {
		return a, err
	}
	return later[len(later)-1], nil
}

// amendmentChain returns a first application and all its amendments, oldest first, given any one of them.
func (r readTx) amendmentChain(a *applicationRecord) ([]*applicationRecord, error) {
	earlier, err := r.supersededBy(a)
	if err != nil {
		return nil, err
	}
	if len(earlier) == 0 {
		later, err := r.amendmentsOf(a)
		return append([]*applicationRecord{a}, later...), err
	}
	// The first is read again, without any rows that do not count.
	found, err := r.Applications([]int64{earlier[0].Seq})
	if err != nil {
		return nil, err
	}
	if found[earlier[0].Seq] == nil {
		return nil, record.ErrDamaged
	}
	return r.amendmentChain((*applicationRecord)(found[earlier[0].Seq]))
}

// supersede records that an amendment, which has just been added, replaces its earlier application.
func (d *decisionWriter) supersede(w writeTx, p *pendingDecision) {
	earlier, s := p.amends.earlier, p.amends.decidedBy
	row := record.Decision{Applicant: earlier.Seq, At: p.row.At, Source: record.SourceAmendment, Verdict: string(Superseded)}
	w.tx.AppendDecision(row)
	before := earlier.facts()
	earlier.Decisions = append(earlier.Decisions, row)
	d.changes.of(s.rollout).Move(s.Policy, before, earlier.facts())
	d.amendments++
	d.amended.add(earlier, p.applicant.Seq)
}

// amendedLoans gathers the amendments of one write, each of which inherits what was said of its loan.
type amendedLoans struct {
	applicants []int64
	// firstEvent brought in the oldest application that they supersede.
	firstEvent int64
	// mayInherit is set if one of those has an outcome, or may have inherited facts itself.
	mayInherit bool
}

func (m *amendedLoans) add(earlier *applicationRecord, amendment int64) {
	if len(m.applicants) == 0 || earlier.Event < m.firstEvent {
		m.firstEvent = earlier.Event
	}
	m.applicants = append(m.applicants, amendment)
	m.mayInherit = m.mayInherit || len(earlier.Outcomes) > 0 || earlier.first().Supersedes != 0
}

// settle stores what the inherited facts add up to. Most amendments come before any report, and need no fold.
func (m *amendedLoans) settle(w writeTx) error {
	if len(m.applicants) == 0 {
		return nil
	}
	anyFacts, err := w.AnyFactsAfter(m.firstEvent)
	if err != nil || !anyFacts && !m.mayInherit {
		return err
	}
	return w.settleDecided(m.applicants)
}
