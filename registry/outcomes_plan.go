package registry

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/servicing"
)

// reportSource is where a set of reports comes from.
type reportSource struct {
	// file is its name, or empty for reports that a program gives.
	file string
	// check gives every report to the check. It may be called more than once.
	check func(*outcomeCheck) error
}

// outcomePlan is all that a set of reports will write, worked out from one snapshot.
// Every row goes under one event, so that retracting it takes back all that they caused.
type outcomePlan struct {
	// seenThrough is the snapshot's last event.
	seenThrough int64
	// outcomes has at most one row for each applicant.
	outcomes []record.Outcome
	listings []record.Listing
	settings []record.Setting
	// repeats holds the reports that add no row, and would if an earlier file were retracted.
	repeats []record.Repeats
	// changes is what the outcomes add to the tallies.
	changes tallies
	// rollouts holds every rollout of the portfolio, the one changed last at the end.
	rollouts []*reportedRollout
	// addsSomething is false if the same reports are on record already.
	addsSomething bool
	summary       OutcomeSummary
}

// reportedRollout is a rollout with what a set of reports does to it.
type reportedRollout struct {
	*rolloutState
	// inScope is false if the reports are complete for another rollout only.
	inScope bool
	// asOf is that of the reports, but no later than today unless the rollout is a rehearsal.
	asOf time.Time
	// feed is as on record, and after planFeeds as the reports will leave it.
	feed     feed
	delivery servicing.Delivery
	// newBook is the feed's book if these reports are a servicer's file that bears on it.
	newBook *ServicerBook
}

// planOutcomes checks reports against a snapshot, and works out what they will write.
func (r readTx) planOutcomes(scope ReportScope, source reportSource) (*outcomePlan, error) {
	c := &outcomeCheck{readTx: r, scope: scope, file: source.file, states: stateCache{}, planned: map[int64]int{}}
	c.changes = tallies{}
	c.summary = OutcomeSummary{DryRun: scope.DryRun, AsOf: scope.AsOf, Partial: scope.Partial, Rollouts: []RolloutReview{}, Warnings: []string{}}
	var err error
	if c.seenThrough, err = r.LastEvent(); err != nil {
		return nil, err
	}
	if err := c.loadRollouts(); err != nil {
		return nil, err
	}
	if err := source.check(c); err != nil {
		return nil, err
	}
	c.warnOfReports()
	c.warnOfAsOf()
	c.repeats = append(record.PackRepeats(c.repeated, false), record.PackRepeats(c.overruled, true)...)
	c.summary.Recorded = len(c.outcomes)
	c.addsSomething = c.addsSomething || len(c.outcomes) > 0
	return &c.outcomePlan, c.planFeeds()
}

func (c *outcomeCheck) loadRollouts() error {
	if c.scope.Rollout != "" {
		if _, err := c.rollout(c.scope.Rollout); err != nil {
			return err
		}
	}
	states, err := c.readTx.rollouts(record.Present)
	if err != nil {
		return err
	}
	for _, s := range states {
		ro := &reportedRollout{rolloutState: s, inScope: c.scope.Rollout == "" || c.scope.Rollout == s.name, asOf: day(s.notAfterNow(c.scope.AsOf))}
		ro.delivery.Month = int(champion.MonthOf(ro.asOf))
		if ro.feed, err = c.feed(s, record.After(c.seenThrough)); err != nil {
			return err
		}
		c.outcomePlan.rollouts = append(c.outcomePlan.rollouts, ro)
	}
	return nil
}

// planFeeds adds each rollout's claim of completeness, and its count of late bad loans.
func (c *outcomeCheck) planFeeds() error {
	for _, ro := range c.outcomePlan.rollouts {
		if len(ro.delivery.AfterGoingBad) > 0 {
			if err := planSetting(&c.outcomePlan, record.DeliverySetting+ro.name, ro.delivery); err != nil {
				return err
			}
			ro.feed.deliveries = append(ro.feed.deliveries, ro.delivery)
		}
		if c.scope.Partial || !ro.inScope {
			continue
		}
		claim := newClaim(ro.asOf, ro.newBook)
		isNew := !slices.ContainsFunc(ro.feed.claims, func(made completenessClaim) bool {
			return made.day.Equal(claim.day) && (ro.feed.claimCounts(made) || !ro.feed.claimCounts(claim))
		})
		c.addsSomething = c.addsSomething || isNew
		// A file repeats a claim that is on record, so that it stands if the earlier file is retracted.
		if isNew || c.file != "" {
			c.settings = append(c.settings, record.Setting{Name: record.CompleteSetting + ro.name, Value: dateText(ro.asOf)})
			ro.feed.claims = append(ro.feed.claims, claim)
		}
	}
	return nil
}

func planSetting[T any](plan *outcomePlan, name string, value T) error {
	text, err := record.Encode(value)
	plan.settings = append(plan.settings, record.Setting{Name: name, Value: string(text)})
	return err
}

func (p *outcomePlan) warn(format string, args ...any) {
	p.summary.Warnings = append(p.summary.Warnings, fmt.Sprintf(format, args...))
}

// warnOfAsOf points out a claim of completeness that is probably a slip.
func (c *outcomeCheck) warnOfAsOf() {
	// Monthly files are dated up to two months before they are sent.
	const usualGap = 3
	asOf, isAhead := c.scope.AsOf, c.scope.AsOf.After(time.Now())
	var live bool
	var completeBefore time.Time
	for _, ro := range c.outcomePlan.rollouts {
		if ro.inScope {
			live = live || ro.asOf.Before(asOf)
			completeBefore = later(completeBefore, ro.feed.complete())
		}
	}
	switch {
	case isAhead && (live || len(c.outcomePlan.rollouts) == 0):
		c.warn("--as-of %s lies in the future, so reports count as complete through today at most", dateText(asOf))
	case isAhead:
		c.warn("--as-of %s lies in the future, and a rehearsal's loans count as if it had come", dateText(asOf))
	}
	switch {
	case c.scope.Partial || len(c.outcomePlan.rollouts) == 0 || !asOf.After(completeBefore):
	case !c.latestDate.IsZero() && champion.Age(c.latestDate, asOf) > usualGap:
		c.warn("--as-of %s is %s after the latest date in the reports, %s; if they are not complete through that day, retract them and give the right one",
			dateText(asOf), plural.Of(champion.Age(c.latestDate, asOf), "month"), dateText(c.latestDate))
	case c.lines == 0 && champion.Age(completeBefore, asOf) > usualGap:
		c.warn("there are no reports, yet --as-of says that every outcome through %s is on record; if not, retract this", dateText(asOf))
	}
}

// describe returns the summary of the plan's event.
func (p *outcomePlan) describe() string {
	s := &p.summary
	parts := []string{fmt.Sprintf("recorded %s (%s)", plural.Of(s.Recorded, "outcome"), plural.Of(s.Corrections, "correction"))}
	if !s.Partial {
		var complete time.Time
		for _, ro := range p.rollouts {
			if ro.inScope {
				complete = later(complete, ro.asOf)
			}
		}
		if complete.IsZero() || complete.Equal(s.AsOf) {
			parts = append(parts, "complete through "+dateText(s.AsOf))
		} else {
			parts = append(parts, fmt.Sprintf("complete through %s and not the future %s", dateText(complete), dateText(s.AsOf)))
		}
	}
	if servicer := s.Servicer; servicer != nil {
		for _, ro := range p.rollouts {
			if !s.Partial && ro.newBook != nil && ro.newBook.PartialSince != 0 {
				parts = append(parts, "but only a part of the book of "+ro.name)
			}
		}
		for _, days := range servicer.BadDays {
			parts = append(parts, "bad at "+describeBadDays(days))
		}
		if repaid := servicer.Closed + servicer.LeftCurrent; repaid+servicer.NeverListed > 0 {
			parts = append(parts, fmt.Sprintf("%d repaid early and %d never taken up", repaid, servicer.NeverListed))
		}
	}
	return strings.Join(parts, ", ")
}
