package registry

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
)

// OverrideSummary says what a set of overrides did.
type OverrideSummary struct {
	Approved int `json:"approved"`
	Declined int `json:"declined"`
	// Settled counts those of the approved and declined that were referrals.
	Settled int `json:"settled"`
	// Unchanged counts the overrides whose decision stood already.
	Unchanged int      `json:"unchanged"`
	Warnings  []string `json:"warnings"`
}

// overrideSet is overrides that are stored together.
type overrideSet struct {
	subject   string
	overrides []Override
	// place says where the override at a position came from.
	place func(i int) string

	// The check sets these.
	rows    []record.Decision
	reason  string // the write's, without the ids that it mentions
	changes tallies
	summary OverrideSummary
	// toSettle has the applicants for [writeTx.settleDecided].
	toSettle []int64
}

// OverrideAll records overrides as [Portfolio.OverrideWithWarnings] does, all or none. One whose
// decision stands already adds nothing, and one that was recorded with the same reason and has
// since been overturned is refused. So it is safe to send them again.
func (p *Portfolio) OverrideAll(ctx context.Context, by By, overrides ...Override) (*OverrideSummary, error) {
	place := func(i int) string { return fmt.Sprintf("override %d", i+1) }
	return p.overrideAll(ctx, by, &overrideSet{subject: "the request", overrides: overrides, place: place})
}

// OverrideFile is [Portfolio.OverrideAll] for a file with the columns id, decision and
// reason, and perhaps applicant_reasons, separated by | or ;. It passes over a row
// whose decision is blank.
func (p *Portfolio) OverrideFile(ctx context.Context, by By, file File) (*OverrideSummary, error) {
	s, err := file.openContext(ctx, "id", "decision", "reason")
	if err != nil {
		return nil, err
	}
	defer s.Close()
	set, blank, err := readOverrides(s)
	if err != nil {
		return nil, err
	}
	summary, err := p.overrideAll(ctx, by, set)
	if err != nil {
		return nil, err
	}
	summary.Warnings = append(summary.Warnings, s.Notes()...)
	if blank > 0 {
		summary.Warnings = append(summary.Warnings, fmt.Sprintf("passed over %s with no decision", plural.Of(blank, "row")))
	}
	return summary, nil
}

var overrideLabels = map[string]Verdict{"approve": Approve, "approved": Approve, "decline": Decline, "declined": Decline}

func readOverrides(s *inputFile) (set *overrideSet, blank int, err error) {
	ids, err := s.Column("id")
	if err != nil {
		return nil, 0, err
	}
	decisions, err := s.Column("decision")
	if err != nil {
		return nil, 0, err
	}
	optional := func(name string) func(tabular.Row) string {
		column, found := s.Find(name)
		return func(row tabular.Row) string {
			if !found || tabular.IsMissing(row.Cells[column]) {
				return ""
			}
			return row.Cells[column]
		}
	}
	reason, applicantReasons := optional("reason"), optional("applicant_reasons")
	var lines []int
	set = &overrideSet{subject: filepath.Base(s.Name()), place: func(i int) string { return fmt.Sprintf("%s line %d", s.Name(), lines[i]) }}
	err = s.Each(func(row tabular.Row) (err error) {
		o := Override{Decision: overrideLabels[strings.ToLower(row.Cells[decisions])], Reason: reason(row),
			ApplicantReasons: tabular.SplitReasons(applicantReasons(row))}
		switch {
		case tabular.IsMissing(row.Cells[decisions]):
			blank++
			return nil
		case o.Decision == "":
			return s.Invalid(row, decisions, "is not a decision; write approve or decline, or leave the cell blank")
		}
		o.ID, err = s.id(row, ids)
		set.overrides, lines = append(set.overrides, o), append(lines, row.Line)
		return err
	})
	return set, blank, err
}

func (p *Portfolio) overrideAll(ctx context.Context, by By, set *overrideSet) (*OverrideSummary, error) {
	by, err := by.normalize()
	if err != nil {
		return nil, err
	}
	if err := set.validate(by); err != nil {
		return nil, err
	}
	err = p.inTurn(ctx, func(ctx context.Context, _ bool) error {
		b := batch[record.Decision]{portfolio: p, by: by, subject: set.subject, read: set.emitRows, finish: set.finish}
		b.add = func(w writeTx, rows []record.Decision) error {
			for _, row := range rows {
				w.tx.AppendDecision(row)
			}
			return w.tx.Err()
		}
		err := p.read(ctx, func(r readTx) (err error) {
			if b.checked, err = r.LastEvent(); err != nil {
				return err
			}
			return set.check(r, by)
		})
		if err != nil || len(set.rows) == 0 {
			return err
		}
		b.by.Reason = set.reason
		return b.write(ctx)
	})
	if err != nil {
		return nil, err
	}
	return &set.summary, nil
}

func (set *overrideSet) validate(by By) error {
	first := map[string]int{}
	for i, o := range set.overrides {
		if err := o.validate(); err != nil {
			return fmt.Errorf("%s: %w", set.place(i), err)
		}
		if strings.TrimSpace(o.Reason+by.Reason) == "" {
			return fault.Invalid("%s has no reason; give it one, or give one for all with %s", set.place(i), reasonField)
		}
		id := strings.TrimSpace(o.ID)
		if earlier, repeated := first[id]; repeated {
			return fault.Invalid("%s and %s are both for %q; keep one", set.place(earlier), set.place(i), id)
		}
		first[id] = i
	}
	return nil
}

// check works out the rows to store, and writes nothing.
func (set *overrideSet) check(r readTx, by By) error {
	set.rows, set.changes, set.summary = nil, tallies{}, OverrideSummary{}
	set.reason = by.Reason
	set.toSettle = nil
	states, doubts := stateCache{}, overrideDoubts{}
	for start := 0; start < len(set.overrides); start += chunkRows {
		chunk := set.overrides[start:min(start+chunkRows, len(set.overrides))]
		found, err := r.applicationsByID(mapSlice(chunk, func(o Override) string { return strings.TrimSpace(o.ID) }))
		if err != nil {
			return err
		}
		for i, o := range chunk {
			a := found.get(strings.TrimSpace(o.ID))
			if a == nil {
				return fmt.Errorf("%s: %w", set.place(start+i), unknownApplication(o.ID))
			}
			set.reason = withoutID(set.reason, &a.Applicant)
			if a.stands(o.Decision) {
				set.summary.Unchanged++
				continue
			}
			if err := r.refuseOverturned(a, o, by); err != nil {
				return fmt.Errorf("%s: %w", set.place(start+i), err)
			}
			set.summary.count(a.verdict(), o.Decision)
			doubts.noteApproval(a, o.Decision)
			row, err := r.planOverride(a, o, by, set.changes, states)
			if err != nil {
				return fmt.Errorf("%s: %w", set.place(start+i), err)
			}
			row.OverrideReason = withoutID(strings.TrimSpace(o.Reason), &a.Applicant)
			set.rows = append(set.rows, row)
			if a.needsSettling() {
				set.toSettle = append(set.toSettle, a.Seq)
			}
			reasons, err := a.overrideReasons()
			if err != nil {
				return err
			}
			doubts.noteReasons(o.Decision, reasons)
		}
	}
	set.summary.Warnings = doubts.warnings()
	return nil
}

// refuseOverturned refuses an override that is on record, and that a later one has overturned.
// Otherwise an old file that is sent again would undo what people have decided since.
func (r readTx) refuseOverturned(a *applicationRecord, o Override, by By) error {
	if !slices.ContainsFunc(a.Decisions[1:], func(d record.Decision) bool { return Verdict(d.Verdict) == o.Decision }) {
		return nil
	}
	steps, err := r.steps(a)
	if err != nil {
		return err
	}
	reason := withoutID(cmp.Or(strings.TrimSpace(o.Reason), strings.TrimSpace(by.Reason)), &a.Applicant)
	for _, step := range steps {
		if step.Source == record.SourceOverride && Verdict(step.What) == o.Decision && strings.TrimSpace(step.Reason) == reason {
			return fault.Conflict("event %d recorded this override of %q, and a later one overturned it; "+
				"leave it out, or give it a new reason to %s again",
				step.Event, o.ID, o.Decision)
		}
	}
	return nil
}

// overrideDoubts counts the overrides that deserve a second look, which a long list would hide.
type overrideDoubts struct {
	// These are approvals of what a policy rule, or an earlier override, had declined.
	againstPolicy, againstOverride int
	// unexplained counts the declines without reasons for the applicant.
	unexplained int
}

// noteApproval takes an application as it is before the override.
func (d *overrideDoubts) noteApproval(a *applicationRecord, decision Verdict) {
	switch {
	case decision != Approve:
	case Verdict(a.first().Verdict) == PolicyDecline:
		d.againstPolicy++
	case len(a.Decisions) > 1:
		d.againstOverride++
	}
}

func (d *overrideDoubts) noteReasons(decision Verdict, applicantReasons []string) {
	if decision == Decline && len(applicantReasons) == 0 {
		d.unexplained++
	}
}

func (d *overrideDoubts) warnings() []string {
	warnings := []string{}
	warn := func(format string, count int, noun string) {
		if count > 0 {
			warnings = append(warnings, fmt.Sprintf(format, plural.Of(count, noun)))
		}
	}
	warn("approved %s that a policy rule had declined", d.againstPolicy, "application")
	warn("approved %s that an earlier override had declined", d.againstOverride, "application")
	warn("no reasons for the applicant are on record for %s; an override takes them as --applicant-reasons", d.unexplained, "decline")
	return warnings
}

func (s *OverrideSummary) count(before, after Verdict) {
	if after == Approve {
		s.Approved++
	} else {
		s.Declined++
	}
	if before == Refer {
		s.Settled++
	}
}

func (set *overrideSet) emitRows(emit func(record.Decision, int) error) error {
	for _, row := range set.rows {
		if err := emit(row, len(row.OverrideReason)+len(row.ApplicantReasons)); err != nil {
			return err
		}
	}
	return nil
}

func (set *overrideSet) finish(w writeTx) error {
	if err := w.addTallies(set.changes); err != nil {
		return err
	}
	if err := w.settleDecided(set.toSettle); err != nil {
		return err
	}
	s := set.summary
	return w.record(record.KindOverride, set.subject, fmt.Sprintf("overrode %s, of which %d were referrals: %d approved, %d declined",
		plural.Of(len(set.rows), "decision"), s.Settled, s.Approved, s.Declined))
}
