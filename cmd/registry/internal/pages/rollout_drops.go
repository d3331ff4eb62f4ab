package pages

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/monitor"
	"github.com/scorebook/scorebook/registry"
)

// A droppedArm is an arm that a person dropped. Monitoring no longer reads it, so what it found then is shown here.
type droppedArm struct {
	registry.Stamp
	Name  string
	Event int64
	// Day is that of the drop, and Breaches is what monitoring finds of the arm on that day.
	Day      string
	Breaches []string
}

// loadDrops returns the latest drops, newest first. Each takes a pass over the applications.
func loadDrops(ctx context.Context, rollout *registry.Rollout, r *rolloutView) ([]droppedArm, error) {
	const mostDrops = 3
	var drops []droppedArm
	for i := len(r.history) - 1; i > 0 && len(drops) < mostDrops; i-- {
		before, after := r.history[i-1], r.history[i]
		for position, arm := range before.Arms {
			if after.Kind != "rollout.drop" || arm.Role == champion.Dropped || after.Arms[position].Role != champion.Dropped {
				continue
			}
			drop := droppedArm{Stamp: after.Stamp, Name: r.Arms[position].Name, Event: after.Event, Day: after.At.Format(time.DateOnly)}
			report, err := rollout.Monitor(ctx, registry.MonitorOptions{Date: after.At})
			if err != nil {
				return nil, err
			}
			for _, check := range report.Checks {
				if check.Level == monitor.Breach && (check.Model == drop.Name || check.Model == arm.Model) {
					drop.Breaches = append(drop.Breaches, check.Finding)
				}
			}
			drops = append(drops, drop)
		}
	}
	return drops, nil
}
