package registry

import (
	"slices"

	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// The flags of advice. Each asks a person to look, and has no part in the verdict. They rest on more
// than the application and the rollout's state, so a replay takes them as they were stored.
const (
	unusualAmountFlag  = "amount: far above those of earlier applications"
	liftsPolicyFlag    = "amendment: a policy rule had declined the earlier application"
	undoesOverrideFlag = "amendment: an override had declined the earlier application"
	amendsLoanFlag     = "amendment: the earlier application was reported as a booked loan"
)

// adviceFlag is one of those flags, with the warning that follows a count of applications.
type adviceFlag struct{ flag, warning string }

// adviceFlags lists them, the gravest first.
var adviceFlags = []adviceFlag{
	{liftsPolicyFlag, "lifted a policy decline in %s; if the rule still applies, amend again with its reason"},
	{undoesOverrideFlag, "decided afresh %s that an override had declined; if that decline should stand, override the amendment too"},
	{amendsLoanFlag, "amended %s whose loan was reported as booked; if such a loan stays and its amendment is not approved, override that"},
	{unusualAmountFlag, "the amount is far above the usual in %s; correct a mistyped one with an amendment (--supersedes)"},
}

func isAdvice(flag string) bool {
	return slices.ContainsFunc(adviceFlags, func(advice adviceFlag) bool { return advice.flag == flag })
}

// advise returns the flags of advice on a new application.
func (rt *router) advise(a *incomingApplication) (flags []string) {
	if a.amends != nil && a.policyDecline == "" {
		earlier := a.amends.earlier
		switch {
		case earlier.verdict() == PolicyDecline:
			flags = append(flags, liftsPolicyFlag)
		case earlier.verdict() == Decline && len(earlier.Decisions) > 1:
			flags = append(flags, undoesOverrideFlag)
		}
	}
	if a.amends != nil && isReportedOpen(a.amends.earlier) {
		flags = append(flags, amendsLoanFlag)
	}
	if rt.usualAmounts > 0 && a.policyDecline == "" {
		if amount, _ := a.values[rt.amount].Float(); amount > rt.usualAmounts {
			flags = append(flags, unusualAmountFlag)
		}
	}
	return flags
}

func isReportedOpen(a *applicationRecord) bool {
	report := a.standingReport()
	return Outcome(report.Outcome) == OpenLoan && report.Source == record.SourceReport
}

const (
	// An amount is unusual above this multiple of the 95th percentile. Where amounts are lognormal with a
	// deviation of 1, that flags 4 in 100,000 true ones, and 3 in 4 of those sent in cents by mistake.
	unusualMultiple = 10
	// minAmounts is the fewest amounts from which to judge another.
	minAmounts = 30
)

// amountWatch learns which amounts are usual: from the latest applications on record, or,
// while those are too few, from the ones that are being decided.
type amountWatch struct {
	sample []float64
	// settled is set once the sample takes no more.
	settled bool
	// limit is the result of [amountWatch.usualUpTo] when the sample had the size judged.
	limit  float64
	judged int
}

// watchAmounts reads the latest amounts on record, if the router's policy has any.
func (r readTx) watchAmounts(rt *router) (*amountWatch, error) {
	if rt.amount == absent {
		return &amountWatch{settled: true}, nil
	}
	watch := new(amountWatch)
	err := r.eachLatest(rt.features, func(values []scorecard.Value, _ bool) { watch.add(values[rt.amount]) })
	watch.settled = len(watch.sample) >= latestDecided/2
	return watch, err
}

func (w *amountWatch) add(value scorecard.Value) {
	if amount, _ := value.Float(); amount > 0 && !w.settled {
		w.sample = append(w.sample, amount)
		w.settled = len(w.sample) >= latestDecided
	}
}

// usualUpTo returns the largest usual amount, or 0 while too few are known.
func (w *amountWatch) usualUpTo() float64 {
	if len(w.sample) >= minAmounts && len(w.sample) != w.judged {
		slices.Sort(w.sample)
		w.judged = len(w.sample)
		w.limit = unusualMultiple * w.sample[(w.judged-1)*95/100]
	}
	return w.limit
}
