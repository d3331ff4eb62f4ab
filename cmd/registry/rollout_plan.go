package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
)

// parseCutoff reads score=560, p_bad=0.1 or approve=70%.
func parseCutoff(text string) (c champion.Cutoff, err error) {
	kind, value, _ := strings.Cut(text, "=")
	x, err := parseNumber(value)
	switch kind = strings.TrimRight(strings.ReplaceAll(kind, "-", "_"), "<> "); {
	case err == nil && kind == "score":
		c.MinScore = &x
	case err == nil && kind == "p_bad":
		c.MaxPBad = &x
	case err == nil && x > 0 && slices.Contains([]string{"approve", "approval", "approval_rate"}, kind):
		c.ApprovalRate = x
	default:
		return c, errors.New("a cut-off is score=560, p_bad=0.1 or approve=70%")
	}
	return c, nil
}

// parseArm reads MODEL, or MODEL:CUTOFF.
func parseArm(text string) (arm champion.Arm, err error) {
	model, cutoff, hasCutoff := strings.Cut(text, ":")
	if arm.Model = model; hasCutoff {
		arm.Cutoff, err = parseCutoff(cutoff)
	}
	return arm, err
}

// parseWeights reads a list, or "even" as an empty one.
func parseWeights(text string) ([]float64, error) {
	weights := []float64{}
	if text == "even" {
		return weights, nil
	}
	for item := range strings.SplitSeq(text, ",") {
		weight, err := parseNumber(item)
		if err != nil {
			return nil, errors.New("give even, or a weight for each arm, such as 0.7,0.2,0.1")
		}
		weights = append(weights, weight)
	}
	return weights, nil
}

// lineup is the arms and weights of a rollout, real or simulated.
type lineup struct {
	champion             champion.Arm
	challengers, shadows []champion.Arm
	cutoff               champion.Cutoff
	maxWeight            float64
	given                []float64
}

func (l *lineup) flags(defaultWeights string) []cli.Flag {
	return []cli.Flag{
		parsedFlag(&l.champion, "champion", "the champion's `MODEL`; any arm may have its own cut-off, as in pd@3:score=560", parseArm),
		parsedListFlag(&l.challengers, "challenger", "a challenger's `MODEL`; repeat it, or list several", parseArm),
		parsedListFlag(&l.shadows, "shadow", "a `MODEL` that is scored and gets no traffic", parseArm),
		parsedFlag(&l.cutoff, "cutoff", "the `RULE` for arms without their own: score=560, p_bad=0.1 or approve=70% (default break-even)", parseCutoff),
		parsedFlag(&l.given, "weights", "the starting `WEIGHTS`, the champion's first, or even (default "+defaultWeights+")", parseWeights),
		positiveFlag(&l.maxWeight, "cap", "the greatest `WEIGHT` of each challenger"),
	}
}

// arms returns the champion, the challengers with any given as arguments, and the shadows.
func (l *lineup) arms(more []string) ([]champion.Arm, error) {
	for _, text := range more {
		arm, err := parseArm(text)
		if err != nil {
			return nil, err
		}
		l.challengers = append(l.challengers, arm)
	}
	for i := range l.challengers {
		l.challengers[i].Cap = l.maxWeight
	}
	for i := range l.shadows {
		l.shadows[i].Role = champion.Shadow
	}
	arms := slices.Concat([]champion.Arm{l.champion}, l.challengers, l.shadows)
	for i := range arms {
		arms[i].Cutoff = cmp.Or(arms[i].Cutoff, l.cutoff)
	}
	return arms, nil
}

// weights follows arms.
func (l *lineup) weights() []float64 {
	if l.given != nil && len(l.given) == 0 {
		return champion.Even(1 + len(l.challengers))
	}
	return l.given
}

// rewardFlags are the settings that define a rollout's evidence, and never change.
func rewardFlags(p *champion.Policy) []cli.Flag {
	return []cli.Flag{
		numberFlag(&p.Gain, "gain", "the `PROFIT` on a good loan"),
		numberFlag(&p.Loss, "loss", "the `LOSS` on a bad loan"),
		textFlag(&p.Amount, "amount", "the `FEATURE` by which gain and loss are multiplied"),
		wholeFlag(&p.Window, 1, "window", "the `MONTHS` after which a loan that is not bad is good (default 12)"),
	}
}

func policyFlags(p *champion.Policy) []cli.Flag {
	return inCategory("The policy",
		numberFlag(&p.Floor, "floor", "the least `WEIGHT` of each arm (default 0.05)"),
		numberFlag(&p.MaxStep, "max-step", "the most that a `WEIGHT` moves in a month (default 0.2)"),
		numberFlag(&p.Control, "control", "the `SHARE` approved regardless of score (default 0)"),
		numberFlag(&p.ControlMaxPBad, "control-max-p-bad", "leave applicants above this `P_BAD` out of the control group"),
		choiceFlag(&p.UnreportedGood, "unreported", "what a loan is with no report when its window ends: `overdue` or good (default overdue)", "good", "overdue"),
		numberFlag(&p.OverdueTolerance, "overdue-tolerance", "the `SHARE` overdue above which a month is held back (default 0.02)"),
		choiceFlag(&p.EarlyEvidence, "early-evidence", "let young loans move the weights: `on` or off (default on)", "on", "off"),
		switchFlag(&p.AutoPromote, "auto-promote", "promote a challenger as soon as the evidence allows"),
		numberFlag(&p.MaxBadRate, "max-bad-rate", "suspend a challenger whose bad `RATE` is shown to be higher"),
		numberFlag(&p.MinApprovalRate, "min-approval-rate", "suspend a challenger whose approval `RATE` is shown to be lower"),
		numberFlag(&p.MaxApprovalRate, "max-approval-rate", "suspend a challenger whose approval `RATE` is shown to be higher"),
	)
}

// applyPolicyFlags copies the settings whose flags were given from one policy to another.
func applyPolicyFlags(c *cli.Context, from, to *champion.Policy) {
	copyIfSet(c, "floor", from.Floor, &to.Floor)
	copyIfSet(c, "max-step", from.MaxStep, &to.MaxStep)
	copyIfSet(c, "control", from.Control, &to.Control)
	copyIfSet(c, "control-max-p-bad", from.ControlMaxPBad, &to.ControlMaxPBad)
	copyIfSet(c, "unreported", from.UnreportedGood, &to.UnreportedGood)
	copyIfSet(c, "overdue-tolerance", from.OverdueTolerance, &to.OverdueTolerance)
	copyIfSet(c, "early-evidence", from.EarlyEvidence, &to.EarlyEvidence)
	copyIfSet(c, "auto-promote", from.AutoPromote, &to.AutoPromote)
	copyIfSet(c, "max-bad-rate", from.MaxBadRate, &to.MaxBadRate)
	copyIfSet(c, "min-approval-rate", from.MinApprovalRate, &to.MinApprovalRate)
	copyIfSet(c, "max-approval-rate", from.MaxApprovalRate, &to.MaxApprovalRate)
}

func copyIfSet[T any](c *cli.Context, flag string, value T, into *T) {
	if c.IsSet(flag) {
		*into = value
	}
}
