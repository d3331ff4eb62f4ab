package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/store"
)

// VerifyOptions narrows or strengthens a verification.
type VerifyOptions struct {
	// Portfolio, if set, is the only one to verify.
	Portfolio string
	// Checkpoints, from [Portfolio.Checkpoint], must each be part of the chain.
	Checkpoints []string
}

// Verification is the result of checking the record against its hashes.
type Verification struct {
	OK         bool            `json:"ok"`
	Portfolios []VerifiedChain `json:"portfolios"`
	// Problems has the first one of each portfolio, and each checkpoint that failed.
	Problems []Problem `json:"problems"`
}

// VerifiedChain counts what was found sound in a portfolio.
type VerifiedChain struct {
	Portfolio  string `json:"portfolio"`
	Events     int64  `json:"events"`
	Rows       int64  `json:"rows"`
	Checkpoint string `json:"checkpoint"`
}

// Problem is a place where the record is not as it was written.
type Problem struct {
	Portfolio string `json:"portfolio"`
	Table     string `json:"table"`
	// Row is the row's seq.
	Row     int64  `json:"row"`
	Message string `json:"message"`
}

// checkpoint is a portfolio's chain up to one event.
type checkpoint struct {
	portfolio string
	event     int64
	hash      string
}

func (c checkpoint) String() string { return fmt.Sprintf("%s:%d:%s", c.portfolio, c.event, c.hash) }

var checkpointPattern = regexp.MustCompile(`^([^:\s]+):(\d{1,12}):([0-9a-f]{64})$`)

func parseCheckpoint(text string) (checkpoint, error) {
	parts := checkpointPattern.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return checkpoint{}, fault.Invalid("%.100q is not a checkpoint; give the whole line that `registry audit checkpoint` printed", text)
	}
	event, err := strconv.ParseInt(parts[2], 10, 64)
	return checkpoint{parts[1], event, parts[3]}, cmp.Or(err, checkName("a portfolio", parts[1]))
}

// Checkpoint returns the head of the portfolio's chain as one line, to keep where
// those who can write the database cannot.
func (p *Portfolio) Checkpoint(ctx context.Context) (string, error) {
	return view(ctx, p, func(r readTx) (string, error) {
		last, err := r.LastEvent()
		if err != nil {
			return "", err
		}
		head, err := r.event(last)
		return checkpoint{p.name, head.Number, head.Hash}.String(), err
	})
}

// Verify checks every row against the hash chain, and the rollouts' running sums
// against the rows. A record that fails is a result, not an error.
func (r *Registry) Verify(ctx context.Context, options VerifyOptions) (*Verification, error) {
	checkpoints := make([]checkpoint, len(options.Checkpoints))
	for i, text := range options.Checkpoints {
		var err error
		if checkpoints[i], err = parseCheckpoint(text); err != nil {
			return nil, err
		}
		if name := checkpoints[i].portfolio; cmp.Or(options.Portfolio, name) != name {
			return nil, fault.Invalid("the checkpoint is of portfolio %s, which %s leaves out; drop %[2]s", name, fault.Named("portfolio", "VerifyOptions.Portfolio"))
		}
	}
	chains, err := r.db.Verify(ctx, options.Portfolio)
	if err != nil {
		return nil, err
	}
	if len(chains)+len(checkpoints) == 0 {
		return nil, fault.NotFound("the registry is empty, so there is nothing to verify")
	}
	v := &Verification{Portfolios: []VerifiedChain{}, Problems: []Problem{}}
	for _, chain := range chains {
		if err := v.addChain(ctx, r.Portfolio(chain.Portfolio.Name), chain); err != nil {
			return nil, err
		}
	}
	for _, c := range checkpoints {
		if err := v.addCheckpoint(ctx, r.Portfolio(c.portfolio), c); err != nil {
			return nil, err
		}
	}
	v.OK = len(v.Problems) == 0
	return v, nil
}

func (v *Verification) addChain(ctx context.Context, p *Portfolio, chain store.Chain) error {
	if b := chain.Breach; b != nil {
		v.Problems = append(v.Problems, Problem{chain.Portfolio.Name, b.Table, b.Seq, b.Error()})
		return nil
	}
	wrong, err := view(ctx, p, func(r readTx) (int64, error) { return r.WrongVoidEvent() })
	if err != nil {
		return err
	}
	if wrong != 0 {
		v.Problems = append(v.Problems, Problem{p.name, "void_events", wrong,
			fmt.Sprintf("void_events disagrees with the chain on whether event %d counts", record.Number(wrong))})
		return nil
	}
	stale, err := view(ctx, p, readTx.staleTally)
	if stale != nil {
		v.Problems = append(v.Problems, Problem{p.name, "tally_cells", stale.rollout,
			fmt.Sprintf("the running sums of rollout %s are not those of its decisions and outcomes", stale.name)})
		return nil
	}
	head := checkpoint{p.name, chain.Events, fmt.Sprintf("%x", chain.Head)}
	v.Portfolios = append(v.Portfolios, VerifiedChain{p.name, chain.Events, chain.Rows, head.String()})
	return err
}

// staleTally returns a rollout whose stored sums are wrong, or nil.
func (r readTx) staleTally() (*rolloutState, error) {
	counted, err := r.recount()
	if err != nil {
		return nil, err
	}
	rollouts, err := r.rollouts(record.Present)
	if err != nil {
		return nil, err
	}
	for _, s := range rollouts {
		stored, err := r.Tally(s.rollout)
		if err != nil {
			return nil, err
		}
		if !sameTally(stored, *counted.of(s.rollout)) {
			return s, nil
		}
	}
	return nil, nil
}

func (v *Verification) addCheckpoint(ctx context.Context, p *Portfolio, c checkpoint) error {
	event, err := view(ctx, p, func(r readTx) (*record.Event, error) { return r.FindEvent(r.Portfolio.Seq(c.event)) })
	problem := Problem{Portfolio: p.name, Table: "events", Row: c.event}
	switch {
	case err != nil && !errors.Is(err, ErrNotFound):
		return err
	case event == nil:
		problem.Message = fmt.Sprintf("the checkpoint's event %d is not in the chain: its tail was cut off, or this is another registry", c.event)
	case eventOf(*event).Hash != c.hash:
		problem.Message = fmt.Sprintf("event %d does not have the checkpoint's hash: the chain was rebuilt, or this is another registry", c.event)
	default:
		return nil
	}
	v.Problems = append(v.Problems, problem)
	return nil
}
