package pages

import (
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

func frontPage(v *visit) (*page, error) {
	if len(v.portfolios) == 1 {
		return &page{redirect: links{portfolio: v.portfolios[0]}.address()}, nil
	}
	return portfoliosPage(v)
}

func portfoliosPage(v *visit) (*page, error) {
	var summaries []registry.PortfolioSummary
	for _, name := range v.portfolios {
		summary, err := v.site.registry.Portfolio(name).Summary(v.Context())
		if err != nil {
			return nil, err
		}
		summaries = append(summaries, summary)
	}
	return &page{template: "portfolios", Title: "Portfolios", Body: summaries}, nil
}

type overview struct {
	registry.PortfolioSummary
	Rules   registry.Rules
	Waiting []registry.Proposal
	// Active holds the rollouts that have not stopped, the one changed last first.
	Active []*rolloutView
	// Newest holds the versions made last, and Drafts counts all that are not approved or retired.
	Newest []registry.Version
	Drafts int
	Recent []registry.Event
}

func overviewPage(v *visit) (*page, error) {
	const shown = 6
	var o overview
	var err error
	if o.PortfolioSummary, err = v.portfolio.Summary(v.Context()); err != nil {
		return nil, err
	}
	if o.Rules, err = v.portfolio.Rules(v.Context()); err != nil {
		return nil, err
	}
	if o.Waiting, err = v.portfolio.Proposals(v.Context()); err != nil {
		return nil, err
	}
	rollouts, err := v.portfolio.Rollouts(v.Context())
	if err != nil {
		return nil, err
	}
	for _, r := range slices.Backward(rollouts) {
		if r.State == champion.Stopped {
			continue
		}
		view, err := loadRollout(v.Context(), v.portfolio, r.Name, time.Time{})
		if err != nil {
			return nil, err
		}
		o.Active = append(o.Active, view)
	}
	versions, err := v.portfolio.Models(v.Context())
	if err != nil {
		return nil, err
	}
	for _, version := range versions {
		if version.Status == "draft" {
			o.Drafts++
		}
	}
	slices.SortStableFunc(versions, func(a, b registry.Version) int { return int(a.Run - b.Run) })
	slices.Reverse(versions)
	o.Newest = versions[:min(len(versions), shown)]
	o.Recent, err = v.portfolio.Log(v.Context(), registry.LogFilter{Limit: shown})
	slices.Reverse(o.Recent)
	return &page{template: "overview", Section: "overview", Title: "Overview of " + o.Name, Body: o}, err
}
