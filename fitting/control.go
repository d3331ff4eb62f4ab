package fitting

import "github.com/scorebook/scorebook/internal/fault"

// fitControlGroup fits on the applicants approved regardless of score (Ehrhardt et
// al. 5.2), who are a fair sample of all.
func fitControlGroup(s *fitState) (*estimate, error) {
	const fewPerTerm = 10
	control := s.train.controlGroup(s.data)
	if control == nil {
		return nil, fault.Invalid("no applicant was approved regardless of score; run a rollout with %s, and wait for its outcomes",
			setting("control"))
	}
	n := control.counts
	if !control.hasBothClasses() {
		return nil, fault.Invalid("the control group has %d good and %d bad training loans, and a fit needs both; wait for more outcomes",
			n.Good, n.Bad)
	}
	e, err := s.fitOn(control)
	if err != nil {
		return nil, err
	}
	e.diagnostics["control_rows"], e.diagnostics["control_bad_rate"] = float64(control.len()), control.total.Bad/control.total.Weight()
	if min(n.Good, n.Bad) < fewPerTerm*len(s.design.terms) {
		e.warn(warnCaution, "the control group's %d good and %d bad loans are few for %d terms", n.Good, n.Bad, len(s.design.terms))
	}
	return e, nil
}
