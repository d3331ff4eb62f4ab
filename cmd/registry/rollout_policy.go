package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
)

// rewardFlags are the settings that define a rollout's evidence, and never change.
func rewardFlags(p *champion.Policy) []cli.Flag {
	return []cli.Flag{
		numberFlag(&p.Gain, "gain", "the `PROFIT` on a good loan"),
		numberFlag(&p.Loss, "loss", "the `LOSS` on a bad loan"),
		textFlag(&p.Amount, "amount", "the `FEATURE` by which gain and loss are multiplied"),
		textFlag(&p.Person, "person", "the `FEATURE` that identifies an applicant, who then keeps one arm and counts once"),
		wholeFlag(&p.Window, 1, "window", "the `MONTHS` after which a loan that is not bad is good (default 12)"),
		wholeFlag(&p.Horizon, 0, "horizon", "the `MONTHS` for which the test will run, "+
			"which makes a proof by then likelier (default none)"),
	}
}

// policyFlags are the settings that `rollout set` can change. This one list serves
// `rollout start`, `rollout set` and `simulate`.
func policyFlags(p *champion.Policy) []cli.Flag {
	return inCategory("The policy",
		numberFlag(&p.Floor, "floor", "the least `WEIGHT` of each arm (default 0.005)"),
		parsedFlag(&p.WeightRule, "weight-rule", "the `RULE` that sets the weights: calm, adaptive to take every step in full, "+
			"or uniform to count all months alike too (default calm)", parseWeightRule),
		numberFlag(&p.MaxStep, "max-step", "the most that a `WEIGHT` moves in a month (default 0.2)"),
		numberFlag(&p.Control, "control", "the `SHARE` approved regardless of score (default 0)"),
		numberFlag(&p.ControlMaxPBad, "control-max-p-bad", "leave applicants above this `P_BAD` out of the control group"),
		numberFlag(&p.ReferBand, "refer-band", "refer those up to this many `POINTS` below their arm's cut-off (default 0)"),
		textFlag(&p.OnFlag, "on-flag", "what to do where a value is missing or unseen in training: `score`, "+
			"refer or decline (default score)"),
		choiceFlag(&p.UnreportedGood, "unreported",
			"what a loan is with no report when its window ends: `overdue` or good (default overdue)", "good", "overdue"),
		wholeFlag(&p.BadDays, 1, "bad-days", "the `DAYS` past due that make a loan bad in a servicer's file "+
			"(default as in the first such file)"),
		numberFlag(&p.OverdueTolerance, "overdue-tolerance", "the `SHARE` overdue above which a month is held back (default 0.02)"),
		choiceFlag(&p.EarlyEvidence, "early-evidence", "let young loans move the weights: `on` or off (default on)", "on", "off"),
		switchFlag(&p.AutoPromote, "auto-promote", "promote a challenger as soon as the evidence allows"),
		numberFlag(&p.MaxBadRate, "max-bad-rate", "suspend a challenger whose bad `RATE` is shown to be higher"),
		numberFlag(&p.MinApprovalRate, "min-approval-rate", "suspend a challenger whose approval `RATE` is shown to be lower"),
		numberFlag(&p.MaxApprovalRate, "max-approval-rate", "suspend a challenger whose approval `RATE` is shown to be higher"),
	)
}

// parseWeightRule reads a rule's name, or the number under which it is stored.
func parseWeightRule(text string) (champion.WeightRule, error) {
	switch text {
	case "uniform", "1":
		return champion.UniformRule, nil
	case "adaptive", "2":
		return champion.AdaptiveRule, nil
	case "calm", "3":
		return champion.CalmRule, nil
	}
	return 0, errors.New("give calm, adaptive or uniform")
}

// A policyEdit applies the [policyFlags] that were given to a rollout's current policy.
type policyEdit struct {
	edited champion.Policy
	given  flagReplay
}

func (e *policyEdit) flags() []cli.Flag { return e.given.record(policyFlags(&e.edited)...) }

// apply changes the settings whose flags were given, and leaves the others.
func (e *policyEdit) apply(policy *champion.Policy) {
	e.edited = *policy
	e.given.repeat()
	*policy = e.edited
}
