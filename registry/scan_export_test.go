package registry

import (
	"context"
	"time"

	"github.com/scorebook/scorebook/queries"
)

// QueryBySQL runs a named query's SQL, even where [Portfolio.Query] would scan.
func (p *Portfolio) QueryBySQL(ctx context.Context, name string, parameters map[string]string) (*Table, error) {
	q, err := queries.Named(name)
	if err != nil {
		return nil, err
	}
	return view(ctx, p, func(r readTx) (*Table, error) { return r.runSQL(q, parameters) })
}

// KnownBreaches gives what a status says of monitoring at present.
func (ro *Rollout) KnownBreaches(ctx context.Context) (*knownBreaches, error) {
	return view(ctx, ro.portfolio, func(r readTx) (*knownBreaches, error) { return r.knownBreaches(ro.name, time.Time{}) })
}

// TakeAsLarge makes every portfolio too large to monitor for a status, until the function that it returns is called.
func TakeAsLarge() (restore func()) {
	usual := quickToMonitor
	quickToMonitor = 0
	return func() { quickToMonitor = usual }
}
