package pages

import (
	"slices"
	"strings"

	"github.com/scorebook/scorebook/registry"
)

type applicationView struct {
	form
	Story *registry.Story
	rules registry.Rules
}

func (a *applicationView) IsProtected(attribute string) bool {
	return slices.ContainsFunc(a.rules.Protected, func(name string) bool { return strings.EqualFold(name, attribute) })
}

// applicationPage takes the id from the query, where any character survives.
func applicationPage(v *visit) (*page, error) {
	a := &applicationView{form: form{Values: v.URL.Query()}}
	var err error
	if a.rules, err = v.portfolio.Rules(v.Context()); err != nil {
		return nil, err
	}
	if a.Get("id") != "" {
		a.Story, err = v.portfolio.Story(v.Context(), a.Get("id"))
	}
	return a.answer(&page{template: "application", Section: "applications", Title: "Applications", Body: a}, err)
}

// Override returns the override that stands, or nil.
func (a *applicationView) Override() *registry.Step {
	if a.Story.Decision == registry.Superseded {
		return nil
	}
	for _, step := range slices.Backward(a.Story.Steps) {
		if step.Source == "override" {
			return &step
		}
	}
	return nil
}

// FirstAnswerStands reports whether the rollout's own reasons are those of the decision that stands.
func (a *applicationView) FirstAnswerStands() bool {
	return a.Override() == nil && a.Story.Decision != registry.Superseded
}

// Banner says who gave the decision that stands.
func (a *applicationView) Banner() banner {
	v, routing := banner{"bad", "Declined"}, a.Story.Routing
	switch a.Story.Decision {
	case registry.Approve:
		v = banner{"good", "Approved"}
	case registry.Refer:
		v = banner{"watch", "Referred"}
	case registry.PolicyDecline:
		v.Headline += " by a policy rule"
	case registry.Superseded:
		return banner{"watch", "Superseded by an amendment"}
	case registry.Decline:
	}
	switch {
	case a.Override() != nil:
		v.Headline += " by an override"
	case routing == nil:
		v.Headline += " in the imported history"
	case routing.PolicyDecline != "":
		v.Headline += ", on every arm"
	case routing.Control:
		v.Headline += " in the control group, regardless of score"
	default:
		v.Headline += " by " + routing.Model + " with a score of " + points(routing.Score)
	}
	return v
}
