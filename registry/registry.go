// Package registry is Scorebook's Go API. [Open] a registry, choose a [Portfolio],
// and call one method for each step of the loop:
//
//	Import -> Fit -> Rollout.Start -> Rollout.Decide -> ReportOutcomes -> Rollout.Promote
//
// A program that only decides applications needs [Open], [Registry.Portfolio],
// [Portfolio.Rollout] and [Rollout.Decide], with [By], [Application] and [Decision].
// The other names serve the rest of the loop, one method for each command of the
// command line. Settings and results use types of the packages scorecard, fitting
// and champion, whose functions such a program need not call. [Registry.SignIn],
// [Registry.SignedIn] and [Registry.SignOut] serve Scorebook's own pages.
//
// Each method that writes stores all of its work or none, together with its audit
// event, and returns only once that is durable. Any number of goroutines and
// processes may use one registry at once.
package registry

import (
	"cmp"
	"context"
	"runtime/debug"
	"sync"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// The kinds of error, for [errors.Is]. Each means that the request was at fault
// and nothing was written. Any other error is a failure of the system.
var (
	ErrInvalid  = fault.ErrInvalid
	ErrNotFound = fault.ErrNotFound
	ErrConflict = fault.ErrConflict
)

// DefaultPortfolio is the portfolio of a lender who has only one.
const DefaultPortfolio = "default"

// Registry is an open registry.
type Registry struct {
	db record.DB
	// partRows is the most rows in one part of a [batch]. A part of outcomes has more, since
	// each is one row where an imported application is three. Tests lower both.
	partRows, outcomePartRows int
	// betweenParts lets a test act, or fail, in the middle of a batch.
	betweenParts func() error

	mu       sync.Mutex
	cards    map[string]*parsedCard    // by digest
	queues   map[string]*decisionQueue // by portfolio
	reviewed map[int64]reviewMark      // by rollout
	draining sync.WaitGroup
}

// Open opens the registry in a SQLite file, or at a postgres:// address, and
// upgrades its format if it is older. Where there is none, the first import
// creates it, and until then other methods return [ErrNotFound].
func Open(ctx context.Context, address string) (*Registry, error) {
	db, err := record.Open(ctx, address)
	if err != nil {
		return nil, err
	}
	return &Registry{
		db:              db,
		partRows:        db.PartRows(),
		outcomePartRows: 3 * db.PartRows(),
		cards:           map[string]*parsedCard{},
		queues:          map[string]*decisionQueue{},
		reviewed:        map[int64]reviewMark{},
	}, nil
}

// Close waits for queued decisions and closes the database.
func (r *Registry) Close() error {
	r.draining.Wait()
	return r.db.Close()
}

// String returns the registry's address without any password.
func (r *Registry) String() string { return r.db.String() }

// Init creates an empty registry if there is none.
func (r *Registry) Init(ctx context.Context) error { return r.db.Init(ctx) }

// Portfolios returns the portfolios' names in order.
func (r *Registry) Portfolios(ctx context.Context) ([]string, error) {
	return viewAll(ctx, r, func(r readTx) ([]string, error) { return r.PortfolioNames() })
}

// Portfolio is a product line, with its own features, applicants, models,
// rollouts and audit trail.
type Portfolio struct {
	registry *Registry
	name     string
}

// Portfolio returns the named portfolio, which need not exist yet. The empty name
// is [DefaultPortfolio].
func (r *Registry) Portfolio(name string) *Portfolio {
	return &Portfolio{r, cmp.Or(name, DefaultPortfolio)}
}

// Name returns the portfolio's name.
func (p *Portfolio) Name() string { return p.name }

// Build returns the version of Scorebook that this program holds.
func Build() string {
	const module = "github.com/scorebook/scorebook"
	version := "unknown"
	if info, found := debug.ReadBuildInfo(); found {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module {
				version = cmp.Or(m.Version, "(devel)") + " " + info.GoVersion
			}
		}
	}
	return version
}
