package pages

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/registry"
)

// committeeView is the page with which a rollout's report opens.
type committeeView struct {
	*registry.Briefing
	Rollout *rolloutView
}

// An armChange is an arm now, and a month before. Before is nil for one that had not joined.
type armChange struct {
	Position int
	Now      registry.ArmStatus
	Before   *registry.ArmStatus
}

// ArmChanges leaves out the arms that had been dropped a month before.
func (c committeeView) ArmChanges() (changes []armChange) {
	for i, arm := range c.Status.Arms {
		change := armChange{Position: i, Now: arm}
		if c.MonthBefore != nil && i < len(c.MonthBefore.Arms) {
			change.Before = &c.MonthBefore.Arms[i]
		}
		if change.Before == nil || change.Before.Role != champion.Dropped || arm.Role != champion.Dropped {
			changes = append(changes, change)
		}
	}
	return changes
}

// monthsGrowth is how much a rollout's counts and money have grown in a month.
type monthsGrowth struct {
	Applications, MaturedLoans int64
	Profit, Gained             float64
}

func (c committeeView) Growth() monthsGrowth {
	now, before := totalsOf(c.Status), totalsOf(c.MonthBefore)
	return monthsGrowth{
		Applications: now.Applications - before.Applications,
		MaturedLoans: now.MaturedLoans - before.MaturedLoans,
		Profit:       now.Profit - before.Profit,
		Gained:       now.Gained - before.Gained,
	}
}

// totalsOf returns the growth from nothing to a status, which may be nil.
func totalsOf(status *registry.Status) (totals monthsGrowth) {
	if status == nil {
		return totals
	}
	totals.Applications = status.Applications
	if money := status.Money; money != nil {
		totals.MaturedLoans = money.Loans
		totals.Profit = money.Profit
		totals.Gained = money.Gained.Estimate
	}
	return totals
}

// overrideRow is a group of overrides as the committee reads it. Its rates are nil without matured loans.
type overrideRow struct {
	registry.OverrideGroup
	Label                 string
	BadRate, ExpectedRate *float64
}

var overrideLabels = map[[2]registry.Verdict]string{
	{registry.Approve, registry.Approve}:       "Approved by the cards, for comparison",
	{registry.Decline, registry.Approve}:       "Approved against a card",
	{registry.PolicyDecline, registry.Approve}: "Approved against a policy rule",
	{registry.Refer, registry.Approve}:         "Referred, and approved",
	{registry.Refer, registry.Decline}:         "Referred, and declined",
	{registry.Approve, registry.Decline}:       "Declined against a card",
}

// OverrideRows returns the groups that have applications, or none if no person has decided any.
func (c committeeView) OverrideRows() (rows []overrideRow) {
	for _, group := range c.Overrides {
		if group.Applications == 0 {
			continue
		}
		row := overrideRow{OverrideGroup: group, Label: overrideLabels[[2]registry.Verdict{group.First, group.Standing}]}
		if loans := float64(group.Loans); loans > 0 {
			row.BadRate = new(float64(group.Bad) / loans)
			if group.First != registry.PolicyDecline { // it may not have been scored
				row.ExpectedRate = new(group.ExpectedBad / loans)
			}
		}
		rows = append(rows, row)
	}
	if !slices.ContainsFunc(rows, func(row overrideRow) bool { return row.First != row.Standing }) {
		return nil
	}
	return rows
}
