package pages

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
)

// A droppedArm is an arm that a person dropped. Monitoring no longer reads it, so what it found then is shown here.
type droppedArm struct {
	registry.Stamp
	Name  string
	Event int64
	// Day is that of the drop, and Breaches is what monitoring finds of the arm on that day.
	Day         string
	Breaches    []string
	IsMonitored bool
}

// loadDrops returns the latest drops, newest first. To monitor one takes a pass over the
// applications, so a large rollout's page only links to it.
func loadDrops(ctx context.Context, rollout *registry.Rollout, r *rolloutView) ([]droppedArm, error) {
	const mostDrops, mostMonitored = 3, 200_000
	var drops []droppedArm
	for i := len(r.history) - 1; i > 0 && len(drops) < mostDrops; i-- {
		before, after := r.history[i-1], r.history[i]
		for position, arm := range before.Arms {
			if after.Kind != "rollout.drop" || arm.Role == champion.Dropped || after.Arms[position].Role != champion.Dropped {
				continue
			}
			drop := droppedArm{Stamp: after.Stamp, Name: r.Arms[position].Name, Event: after.Event, Day: after.At.Format(time.DateOnly)}
			if r.Applications <= mostMonitored {
				if err := drop.monitor(ctx, rollout, arm.Model); err != nil {
					return nil, err
				}
			}
			drops = append(drops, drop)
		}
	}
	return drops, nil
}

// monitor leaves the arm unmonitored if its card can no longer be, as when a feature was retracted.
func (d *droppedArm) monitor(ctx context.Context, rollout *registry.Rollout, model string) error {
	report, err := rollout.Monitor(ctx, registry.MonitorOptions{Date: d.At})
	if fault.OfRequest(err) {
		return nil
	}
	if err != nil {
		return err
	}
	d.IsMonitored = true
	for _, check := range report.Checks {
		if check.Level == monitor.Breach && (check.Model == d.Name || check.Model == model) {
			d.Breaches = append(d.Breaches, check.Finding)
		}
	}
	return nil
}
