package registry

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/loan"
	"github.com/scorebook/scorebook/internal/plural"
	"github.com/scorebook/scorebook/internal/record"
)

// reportSource is where a set of reports comes from.
type reportSource struct {
	// file is its name, or empty for reports that a program gives.
	file string
	// check gives every report to the check. It may be called more than once.
	check func(*outcomeCheck) error
}

// outcomePlan is all that a set of reports will write, worked out from one snapshot.
// Every row goes under one event, so that retracting it takes back all that they said.
type outcomePlan struct {
	// seenThrough is the snapshot's last event, and now the time at which it was read.
	seenThrough int64
	now         time.Time
	// pending has the facts, and settlement what follows from them.
	pending record.Pending
	settlement
	settings []record.Setting
	// rollouts holds every rollout of the portfolio, the one changed last at the end.
	rollouts []*reportedRollout
	summary  OutcomeSummary
}

// reportedRollout is a rollout with what a set of reports does to it.
type reportedRollout struct {
	*rolloutState
	// inScope is false if the reports are complete for another rollout only.
	inScope bool
	// asOf is that of the reports, but no later than today unless the rollout is a rehearsal.
	asOf time.Time
	// isListed is set if a servicer's file lists any of its loans, and isDatedAhead if in a row of a month to come.
	isListed, isDatedAhead bool
	// feed is as on record, and after planFeeds as the reports will leave it, by adding entry.
	feed  feed
	entry record.FeedEntry
}

// planOutcomes checks reports against a snapshot, and works out what they will write. At is their business time, or zero for now.
func (r readTx) planOutcomes(scope ReportScope, at time.Time, source reportSource) (*outcomePlan, error) {
	c := &outcomeCheck{readTx: r, scope: scope, file: source.file}
	c.now = time.Now().UTC().Truncate(time.Microsecond)
	c.states = stateCache{}
	c.summary = OutcomeSummary{DryRun: scope.DryRun, AsOf: scope.AsOf, Partial: scope.Partial}
	c.summary.Rollouts = []RolloutReview{}
	c.summary.Warnings = []string{}
	var err error
	if c.seenThrough, err = r.LastEvent(); err != nil {
		return nil, err
	}
	if err := c.loadRollouts(); err != nil {
		return nil, err
	}
	c.packer.Write = loan.Write{At: cmp.Or(c.effectiveTime(at), c.now).UnixMicro(), AsOf: scope.AsOf.UnixMicro(), Correct: scope.Correct}
	if err := source.check(c); err != nil {
		return nil, err
	}
	if err := c.packFacts(); err != nil {
		return nil, err
	}
	c.pending = record.Pending{Event: c.seenThrough + 1, Facts: c.packer.Rows}
	if c.servicer != nil {
		if c.pending.File, err = c.servicer.sumUp(); err != nil {
			return nil, err
		}
		c.pending.File.Seen = c.seenThrough
	}
	if err := c.applyFacts(); err != nil {
		return nil, err
	}
	c.warnOfAsOf()
	c.planFeeds()
	plan := c.outcomePlan // a copy, so that the lines can be freed while it is written
	return &plan, nil
}

// effectiveTime returns when reports that are given a business time take effect. Outside a rehearsal, that is not in the future.
func (p *outcomePlan) effectiveTime(at time.Time) time.Time {
	if at.After(p.now) && !p.rehearses() {
		return p.now
	}
	return at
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
		ro := &reportedRollout{rolloutState: s, inScope: c.scope.Rollout == "" || c.scope.Rollout == s.name}
		ro.asOf = day(s.notAfter(c.scope.AsOf, c.now))
		if ro.feed, err = c.feed(s, record.Present); err != nil {
			return err
		}
		c.outcomePlan.rollouts = append(c.outcomePlan.rollouts, ro)
	}
	return nil
}

// rolloutOf returns the rollout that decided an application, or nil.
func (c *outcomeCheck) rolloutOf(a *applicationRecord) (*reportedRollout, error) {
	if !a.first().Routed() {
		return nil, nil
	}
	s, err := c.states.get(c.readTx, a.first().State)
	if err != nil {
		return nil, err
	}
	for _, ro := range c.outcomePlan.rollouts {
		if ro.rollout == s.rollout {
			return ro, nil
		}
	}
	return nil, record.ErrDamaged
}

// planFeeds works out each rollout's book, its count of late bad loans, and its claim of completeness.
func (c *outcomeCheck) planFeeds() {
	doubt := c.folded.Doubts[c.pending.Event]
	if doubt.IsRaised() {
		c.summary.Servicer.Doubted = true
		c.summary.Warnings = slices.Insert(c.summary.Warnings, 0, doubt.Warning)
	}
	for _, ro := range c.outcomePlan.rollouts {
		ro.entry = c.feedEntry(ro.rolloutState, ro.feed, c.pending.Event, c.now)
		if !c.scope.Partial && ro.inScope {
			name := record.CompleteSetting
			if c.file == "" && ro.feed.hasOwnClaim(ro.asOf) {
				name = record.CompleteAgainSetting
			}
			c.settings = append(c.settings, record.Setting{Name: name + ro.name, Value: dateText(ro.asOf)})
			ro.entry.Complete = ro.asOf
		}
		ro.feed.add(ro.entry, c.folded.Doubts)
		if ro.entry.Book != nil && !doubt.IsRaised() {
			c.warnOfBook(ro)
		}
	}
}

func (c *outcomeCheck) warnOfBook(ro *reportedRollout) {
	if warning := ro.entry.Book.Warning; warning != "" && !c.scope.Partial {
		c.warn("%s: %s", ro.name, warning)
	}
	switch last := c.pending.File.Month; {
	case ro.isDatedAhead:
		c.warn("%s: the file has rows dated in the future; they were read as today's, and the file as only part of the book", ro.name)
	case ro.isListed && last > champion.MonthOf(ro.asOf) && !c.scope.Partial:
		c.warn("%s: the file has rows of %s, after --as-of; nothing was inferred from absence in that month", ro.name, last)
	}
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
		c.warn("--as-of %s is %s after the latest date in the reports, %s; "+
			"if they are not complete through that day, retract them and give the right one",
			dateText(asOf), plural.Of(champion.Age(c.latestDate, asOf), "month"), dateText(c.latestDate))
	case len(c.lines) == 0 && champion.Age(completeBefore, asOf) > usualGap:
		c.warn("there are no reports, yet --as-of says that every outcome through %s is on record; if not, retract this", dateText(asOf))
	}
}

// describe returns the summary of the plan's event.
func (p *outcomePlan) describe() string {
	s := &p.summary
	parts := []string{fmt.Sprintf("recorded %s (%s)", plural.Of(s.Recorded, "outcome"), plural.Of(s.Corrections, "correction"))}
	if s.Servicer != nil && s.Servicer.Doubted {
		parts = append(parts, "doubted, so complete through no day")
	} else if !s.Partial {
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
			if !s.Partial && ro.entry.Book != nil && ro.entry.Book.PartialSince != 0 {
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
