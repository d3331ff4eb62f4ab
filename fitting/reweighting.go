package fitting

import (
	"math"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// fitReweighting weights each financed row by one over its probability of being
// financed (Nguyen 2.3): the logged one where a rollout decided, else a model's.
func fitReweighting(s *fitState) (*estimate, error) {
	logged := func(row int32) bool { return len(s.data.Approval) > 0 && !math.IsNaN(s.data.Approval[row]) }
	f, modelled := s.units, s.units
	if slices.ContainsFunc(s.train.rows, logged) {
		f = s.everyRow()
		modelled = newFrame(s.train.where(s.data, func(row int32, label Label) (Label, bool) { return label, !logged(row) }), s.design)
	}
	chances, err := financingChances(s, f, modelled)
	if err != nil {
		return nil, err
	}
	var loggedRows, unrepresented float64
	for unit, row := range f.rows {
		if logged(row) {
			chances[unit], loggedRows = s.data.Approval[row], loggedRows+1
		}
		if unit >= f.financed && chances[unit] < 0.01 {
			unrepresented += f.weight(unit) / f.total.rejected
		}
	}
	if unrepresented > 0.95 && loggedRows == 0 {
		return nil, fault.Invalid("the features fix the decision (separation): no financed applicant resembles the rejects, " +
			"so no weights can stand for them; use parcelling, or approve a control group")
	}
	limit, capped := s.options.MaxWeight, 0.0
	e, err := weightedFit(s, f, func(unit int) float64 {
		switch chance := chances[unit]; {
		case !(chance > 0): // an override of a certain decline stands for itself alone
			return 1
		case limit > 0 && 1/chance > limit:
			capped += f.size(unit)
			return limit
		default:
			return 1 / chance
		}
	})
	if err != nil {
		return nil, err
	}
	e.diagnostics["logged_rows"], e.diagnostics["capped_rows"], e.diagnostics["unrepresented_rejects"] = loggedRows, capped, min(unrepresented, 1)
	if unrepresented > 0.05 {
		e.warn(warnCaution, "%.0f%% of the rejects had under a 1%% chance of being financed, so hardly anyone stands for them",
			100*unrepresented)
	}
	return e, nil
}

// financingChances returns P(financed | x) for f's units, learnt from modelled's.
func financingChances(s *fitState, f, modelled *frame) ([]float64, error) {
	if modelled.financed == 0 || modelled.financed == modelled.len() {
		return slices.Repeat([]float64{indicator(modelled.financed > 0)}, f.len()), nil
	}
	beta, err := fitFinancing(s, modelled, usualSlack)
	if err != nil {
		return nil, err
	}
	return predict(f.x, beta), nil
}
