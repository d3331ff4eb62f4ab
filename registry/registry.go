// Package registry is Scorebook's front door: [Open] a registry, choose a
// [Portfolio], and call one method for each operation of the loop.
//
//	Import -> Fit -> StartRollout -> Decide -> ReportOutcomes -> Promote
//
// Each writing method is one transaction with its audit event inside, and returns
// only after the commit is durable. Any number of goroutines and processes may
// use one registry at once.
package registry

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/store"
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
	db *store.DB

	mu       sync.Mutex
	cards    map[string]*parsedCard    // by digest
	queues   map[string]*decisionQueue // by portfolio, while it has work
	reviewed map[int64]reviewMark      // by rollout
	draining sync.WaitGroup
}

// Open opens the registry in a SQLite file, or at a postgres:// address, and
// upgrades its format if it is older. Where there is none, the first import
// creates it, and until then other methods return [ErrNotFound].
func Open(ctx context.Context, address string) (*Registry, error) {
	db, err := store.Open(ctx, address)
	if err != nil {
		return nil, err
	}
	return &Registry{
		db:       db,
		cards:    map[string]*parsedCard{},
		queues:   map[string]*decisionQueue{},
		reviewed: map[int64]reviewMark{},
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
	names := []string{}
	err := r.db.View(ctx, "", func(reader *store.Reader) error {
		return reader.Select(&names, "SELECT name FROM portfolios ORDER BY name")
	})
	return names, err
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

// By says who makes a write, and why. The audit trail takes it on trust.
type By struct {
	Actor  string
	Reason string
	// At is the business time at which the write takes effect. Zero means now.
	At time.Time
}

// maxText is the most bytes in a reason, a note or an actor's name.
const maxText = 4000

func (by By) settled() (By, error) {
	if by.Actor = strings.TrimSpace(by.Actor); by.Actor == "" {
		return by, fault.Invalid("every write needs an actor; name one with --actor")
	}
	if by.At.IsZero() {
		by.At = time.Now()
	}
	by.At = by.At.UTC().Truncate(time.Microsecond)
	return by, cmp.Or(checkText("the actor", by.Actor, maxText), checkText("the reason", by.Reason, maxText), checkDate("--at", by.At))
}

func checkText(what, text string, limit int) error {
	if len(text) > limit {
		return fault.Invalid("%s is %d bytes long, and the limit is %d; shorten it", what, len(text), limit)
	}
	if !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
		return fault.Invalid("%s is not text: it must be UTF-8 without NUL", what)
	}
	return nil
}

func checkDate(what string, date time.Time) error {
	if year := date.UTC().Year(); year < 1900 || year > 2199 {
		return fault.Invalid("%s is in the year %d; a business date lies from 1900 to 2199", what, year)
	}
	return nil
}

// checkNotFarAhead guards the dates that set a rollout's clock, which never runs back.
func checkNotFarAhead(what string, date, at time.Time) error {
	const years = 10
	if date.After(at) && date.After(later(at, time.Now()).AddDate(years, 0, 0)) {
		return fault.Invalid("%s, %s, is over %d years ahead; check the year", what, dateText(date), years)
	}
	return checkDate(what, date)
}

var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pM\pN_.-]*$`)

func isName(name string) bool {
	return utf8.RuneCountInString(name) <= 64 && namePattern.MatchString(name)
}

func checkName(what, name string) error {
	if !isName(name) {
		return fault.Invalid("%.80q cannot name %s; use up to 64 letters, digits, dots, hyphens and underscores, starting with a letter or digit", name, what)
	}
	return nil
}

// reading is a snapshot of a portfolio, or the view from inside a write.
type reading struct {
	*store.Reader
	registry *Registry
}

// writing is a write in progress.
type writing struct {
	reading
	tx *store.Tx
	by By
}

func (p *Portfolio) read(ctx context.Context, read func(reading) error) error {
	if err := checkName("a portfolio", p.name); err != nil {
		return err
	}
	return p.registry.db.View(ctx, p.name, func(r *store.Reader) error { return read(reading{r, p.registry}) })
}

// view is [Portfolio.read] for a function with a result.
func view[T any](ctx context.Context, p *Portfolio, read func(reading) (T, error)) (result T, err error) {
	err = p.read(ctx, func(r reading) error {
		result, err = read(r)
		return err
	})
	return result, err
}

// write runs a write on a portfolio that must exist.
func (p *Portfolio) write(ctx context.Context, by By, write func(writing) error) error {
	return p.transact(ctx, p.registry.db.Update, by, write)
}

// create runs a write that may be the portfolio's, or the registry's, first.
func (p *Portfolio) create(ctx context.Context, by By, write func(writing) error) error {
	return p.transact(ctx, p.registry.db.Create, by, write)
}

func (p *Portfolio) transact(ctx context.Context, begin func(context.Context, string, func(*store.Tx) error) error,
	by By, write func(writing) error,
) error {
	by, err := by.settled()
	if err = cmp.Or(err, checkName("a portfolio", p.name)); err != nil {
		return err
	}
	return begin(ctx, p.name, func(tx *store.Tx) error {
		return write(writing{reading{&tx.Reader, p.registry}, tx, by})
	})
}

// record closes the event over the rows appended so far. Events are never
// erased, so neither subject nor summary may hold an applicant's id or attributes.
func (w writing) record(kind, subject, summary string) error {
	return w.tx.Record(store.Event{Kind: kind, Subject: subject, Summary: summary, Actor: w.by.Actor, Reason: w.by.Reason, At: w.by.At})
}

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

func fromMicros(micros int64) time.Time { return time.UnixMicro(micros).UTC() }

func day(t time.Time) time.Time { return t.UTC().Truncate(24 * time.Hour) }

func dateText(t time.Time) string { return t.UTC().Format(time.DateOnly) }

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// documents marshals the JSON columns of a write, and keeps the first failure.
type documents struct{ err error }

func (d *documents) text(value any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	d.err = cmp.Or(d.err, encoder.Encode(value))
	return strings.TrimSuffix(text.String(), "\n")
}

func unmarshalStored(what, text string, into any) error {
	if err := json.Unmarshal([]byte(text), into); err != nil {
		return fmt.Errorf("the stored %s cannot be read; run `registry audit verify`: %w", what, err)
	}
	return nil
}
