package monitor

import (
	"fmt"

	"github.com/scorebook/scorebook/champion"
)

// Routing gives the traffic check and the guardrails, which a review has already tested, as checks.
func Routing(s champion.State, e champion.Evidence) []Check {
	var checks []Check
	for i, arm := range e.Arms {
		traffic := Check{Name: CheckTraffic, Model: s.Name(i), Level: OK}
		if !arm.TrafficOK {
			traffic.Level = Breach
			traffic.Finding = fmt.Sprintf("%s drew %d applications where the logged probabilities expect %.0f", s.Name(i), arm.Applications, arm.Expected)
		}
		checks = append(checks, traffic)
		if !s.Arms[i].Live() {
			continue
		}
		guardrail := Check{Name: CheckGuardrail, Model: s.Name(i), Level: OK}
		if arm.Breach != "" {
			guardrail.Level, guardrail.Finding = Breach, s.Name(i)+": "+arm.Breach
		}
		checks = append(checks, guardrail)
	}
	return checks
}
