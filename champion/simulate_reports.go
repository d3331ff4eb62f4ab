package champion

// report brings the tally up to the last day of the current month: it adds the
// month's applications, and the outcomes that the lender reports on that day.
// It returns what the month's review reads, apart from the history.
func (r *simulatedRollout) report() Inputs {
	now, policy := len(r.months)-1, r.state.Policy
	today := (firstMonth + Month(now)).lastDay()
	for _, group := range r.months[now] {
		r.tally.add(r.state, *group.facts, group.sums)
	}
	in := Inputs{Tally: r.tally, Date: today, Complete: today, Revision: LatestRevision()}
	if r.servicer != nil {
		r.servicer.report(now, policy, &r.tally, &in)
		return in
	}
	for age := 1; age <= min(now, policy.Window); age++ {
		for _, group := range r.months[now-age] {
			reported := *group.facts
			switch {
			case group.facts.Loan != Open:
				continue
			case group.badAge == age:
				reported.Loan, reported.BadOn = Bad, today
			case group.badAge == 0 && age == policy.Window:
				reported.Loan = Good
			default:
				continue
			}
			r.tally.count(policy, *group.facts, group.sums.negated())
			r.tally.count(policy, reported, group.sums)
		}
	}
	return in
}
