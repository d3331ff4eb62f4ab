package registry

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// Briefing is what a credit committee needs to know of a rollout on one day.
type Briefing struct {
	Status *Status `json:"status"`
	// MonthBefore is the status as it was known a month earlier, or nil if the rollout had not begun.
	MonthBefore *Status `json:"month_before"`
	// Changes are those to the rollout since then, oldest first, without the routine reviews of its weights.
	Changes []RolloutState `json:"changes"`
	// Overrides says how people's verdicts have fared, beside the cards' own.
	Overrides []OverrideGroup `json:"overrides"`
	// Monitoring is nil where it could not be done, and Fairness also where no attribute is protected.
	// NotMonitored and NotCompared then say what stood in the way, if anything did.
	Monitoring   *Monitoring `json:"monitoring"`
	NotMonitored string      `json:"not_monitored,omitempty"`
	Fairness     *Fairness   `json:"fairness"`
	NotCompared  string      `json:"not_compared,omitempty"`
}

// Briefing describes the rollout as it was known at the end of a day, or today for the zero date. It reads every application.
func (ro *Rollout) Briefing(ctx context.Context, date time.Time) (*Briefing, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*Briefing, error) {
		s, err := r.rollout(ro.name)
		if err != nil {
			return nil, err
		}
		b := new(Briefing)
		if b.Status, err = r.status(s, StatusOptions{Date: date}); err != nil {
			return nil, err
		}
		if err := r.addFindings(b, date); err != nil {
			return nil, err
		}
		if b.Monitoring != nil && b.Status.State != champion.Stopped {
			b.Status.setBreaches(b.Monitoring.Checks)
		}
		b.Status.advise(day(date).After(s.notAfterNow(date)))
		return b, r.addLastMonth(b, s)
	})
}

// addFindings fills in all that takes a pass over the applications.
func (r readTx) addFindings(b *Briefing, date time.Time) error {
	v, err := r.viewRollout(b.Status.Name, date)
	if err != nil {
		return err
	}
	overrides := newOverrideTally(b.Status.Policy, b.Status.Evidence)
	found, err := r.examine(v, MonitorOptions{Date: date}, inOrder(overrides.add))
	if err != nil {
		return err
	}
	b.Overrides = overrides.groups
	b.Monitoring = found.monitoring
	b.Fairness = found.fairness
	if found.notMonitored != nil {
		b.NotMonitored = fault.Spell(found.notMonitored, fault.Field.Words)
	}
	if found.notCompared != nil {
		b.NotCompared = fault.Spell(found.notCompared, fault.Field.Words)
	}
	return nil
}

func (r readTx) addLastMonth(b *Briefing, s *rolloutState) error {
	history, err := decodeStates(r.StatesOf(s.rollout))
	if err != nil {
		return err
	}
	today := b.Status.Date
	before := monthBefore(today)
	b.Changes = []RolloutState{}
	for _, state := range history {
		isRoutine := state.kind == record.KindReview || state.kind == record.KindWeights
		if on := day(state.stamp.At); !isRoutine && on.After(before) && !on.After(today) {
			b.Changes = append(b.Changes, state.public())
		}
	}
	earlier, err := r.status(s, StatusOptions{Date: before})
	if err != nil {
		return err
	}
	// A rollout that replays history has applications from before its own start.
	if earlier.Applications > 0 || !day(history[0].stamp.At).After(before) {
		b.MonthBefore = earlier
	}
	return nil
}

// monthBefore returns the same day of the month before. For a month's last day, it returns the last day of that month.
func monthBefore(date time.Time) time.Time {
	endOfLastMonth := date.AddDate(0, 0, -date.Day())
	if endsMonth := date.AddDate(0, 0, 1).Day() == 1; endsMonth || date.Day() > endOfLastMonth.Day() {
		return endOfLastMonth
	}
	return date.AddDate(0, -1, 0)
}
