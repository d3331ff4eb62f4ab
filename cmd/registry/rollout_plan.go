package main

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/option"
)

// parseCutoff reads score=560, p_bad=0.1 or approve=70%.
func parseCutoff(text string) (c champion.Cutoff, err error) {
	kind, value, _ := strings.Cut(text, "=")
	x, err := option.ParseNumber(value)
	kind = strings.TrimRight(strings.ReplaceAll(kind, "-", "_"), "<> ")
	switch {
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
	arm.Model = model
	if hasCutoff {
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
		weight, err := option.ParseNumber(item)
		if err != nil {
			return nil, errors.New("give even, or a weight for each arm, such as 0.7,0.2,0.1")
		}
		weights = append(weights, weight)
	}
	return weights, nil
}

// armPlan is the arms and weights of a rollout, real or simulated.
type armPlan struct {
	champion             champion.Arm
	challengers, shadows []champion.Arm
	cutoff               champion.Cutoff
	maxWeight            float64
	given                []float64
}

func (p *armPlan) flags(defaultWeights string) []cli.Flag {
	return []cli.Flag{
		parsedFlag(&p.champion, "champion", "the champion's `MODEL`; any arm may have its own cut-off, as in pd@3:score=560", parseArm),
		parsedListFlag(&p.challengers, "challenger", "a challenger's `MODEL`; repeat it, or list several", parseArm),
		parsedListFlag(&p.shadows, "shadow", "a `MODEL` that is scored and gets no traffic", parseArm),
		parsedFlag(&p.cutoff, "cutoff", "the `RULE` for arms without their own: score=560, p_bad=0.1 or approve=70% (default break-even)",
			parseCutoff),
		parsedFlag(&p.given, "weights", "the starting `WEIGHTS`, the champion's first, or even (default "+defaultWeights+")", parseWeights),
		positiveFlag(&p.maxWeight, "cap", "the greatest `WEIGHT` of each challenger"),
	}
}

// arms returns the champion if one was named, the challengers with any given as arguments, and the shadows.
func (p *armPlan) arms(more []string) ([]champion.Arm, error) {
	for _, text := range more {
		arm, err := parseArm(text)
		if err != nil {
			return nil, err
		}
		p.challengers = append(p.challengers, arm)
	}
	for i := range p.challengers {
		p.challengers[i].Role = champion.Challenger
		p.challengers[i].Cap = p.maxWeight
	}
	for i := range p.shadows {
		p.shadows[i].Role = champion.Shadow
	}
	arms := slices.Concat(p.challengers, p.shadows)
	if p.champion.Model != "" {
		arms = slices.Insert(arms, 0, p.champion)
	}
	if len(arms) == 0 && (p.cutoff != champion.Cutoff{} || p.maxWeight != 0) {
		return nil, errors.New("--cutoff and --cap apply to the arms that you name; name them with --champion and --challenger")
	}
	for i := range arms {
		arms[i].Cutoff = cmp.Or(arms[i].Cutoff, p.cutoff)
	}
	return arms, nil
}
