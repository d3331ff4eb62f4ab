package champion

import (
	"fmt"
	"math"
	"slices"
)

// nineInTenSDs is the reach, in standard errors, of a bound that holds nine times in
// ten. That is enough for the young lift, which can only delay a promotion.
const nineInTenSDs = 1.2816

// addYoungLifts gives each arm its lift on the young months alone. Matured loans
// are at least a window old, so a lift that they prove may have gone. Where the
// young lift is clearly negative, it holds back an automatic promotion.
func (e *Evidence) addYoungLifts(s State, cs cohorts) {
	young := *cs.early
	young.months = slices.DeleteFunc(slices.Clone(young.months), func(m cohort) bool { return m.Maturity == Matured })
	s.Prior = nil // it speaks of loans older still
	belief := young.pooledPosterior(s)
	for i := range e.Arms {
		arm := &e.Arms[i]
		if arm.Role != Challenger && arm.Role != Shadow || belief.loans[i] < minLoans {
			continue
		}
		lift, reach := belief.lift[i], nineInTenSDs*math.Sqrt(belief.covariance[i][i])
		arm.YoungLift = &Interval{Estimate: lift, Low: lift - reach, High: lift + reach}
		if arm.Promotable && arm.Doubt == "" && arm.YoungLift.High < 0 {
			arm.Doubt = fmt.Sprintf("on young months alone its lift is %s", arm.YoungLift)
			e.Warnings = append(e.Warnings, fmt.Sprintf("%s is not promoted automatically: %s, "+
				"so what the matured loans show may no longer hold.", s.Name(i), arm.Doubt))
		}
	}
}
