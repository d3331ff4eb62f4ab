package champion

// checkTraffic fills in each arm's own traffic and tests it against the logged
// probabilities, overall and in the latest month, where a new fault shows first.
func (e *Evidence) checkTraffic(tally Tally) {
	e.TrafficOK = true
	for i := range e.Arms {
		arm := &e.Arms[i]
		var last Traffic
		for _, month := range e.Months {
			last = tally.Traffic[ArmMonth{month.Month, i}]
			arm.Applications += last.Drawn
			arm.Approved += last.Approved
			arm.Bad += last.Bad
			arm.Expected += last.Expected
			arm.Unscored += last.Unscored
			e.Amendments += last.Amendments
		}
		arm.Expected = fromUnits(toUnits(arm.Expected))
		arm.TrafficOK = len(e.Months) == 0 ||
			plausible(arm.Applications, arm.Expected, e.Applications) &&
				plausible(last.Drawn, last.Expected, e.Months[len(e.Months)-1].Applications)
		e.TrafficOK = e.TrafficOK && arm.TrafficOK
	}
}

func plausible(drawn int64, expected float64, applications int64) bool {
	if applications == 0 {
		return drawn == 0 // a month may hold only amendments
	}
	n := float64(applications)
	return drawn <= applications && !contradicts(float64(drawn), n, expected/n, trafficOdds)
}
