package pages

import (
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	// slowResult is how long a result must have taken for the next visitor to be shown it rather than wait.
	slowResult = time.Second
	// maxLastResults bounds the memory that they take, and maxRenewal the time of work for which nobody waits.
	maxLastResults = 64
	maxRenewal     = 15 * time.Minute
)

// lastResults keeps the results of the pages that read every application and were slow. The zero value is ready.
type lastResults struct {
	mu      sync.Mutex
	results map[string]*lastResult // by the page's address
	// keepAll lets a test take any result as slow.
	keepAll bool
}

type lastResult struct {
	value any
	// madeAt is when the work began, and checkpoint the head of the portfolio's chain then.
	madeAt     time.Time
	checkpoint string
	renewing   bool
}

// age tells a page that its result is from an earlier visit. It is zero for one that was made for this visit.
type age struct {
	MadeAt time.Time
	// Outdated is set if the record or the day has changed since. A new result is then on its way.
	Outdated bool
}

// lastOrNew returns what measure finds. Where that was slow the last time, it returns the last result at once,
// and if it is outdated renews it in the background. Visitors share results, so they must not be changed.
func lastOrNew[T any](v *visit, measure func(context.Context) (T, error)) (result T, _ age, err error) {
	checkpoint, err := v.portfolio.Checkpoint(v.Context())
	if err != nil {
		return result, age{}, err
	}
	kept := &v.site.lastResults
	address := v.URL.Path + "?" + v.URL.Query().Encode()
	renew := func(ctx context.Context) (any, error) {
		return kept.renew(ctx, v.site.scans, address, checkpoint, func(ctx context.Context) (any, error) { return measure(ctx) })
	}

	last, found, mustRenew := kept.recall(address, checkpoint)
	if mustRenew {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(v.Context()), maxRenewal)
		go func() {
			defer cancel()
			_, _ = renew(ctx) // after a failure nothing is kept, so the next visitor meets it
		}()
	}
	if last == nil {
		last, err = renew(v.Context())
	}
	result, _ = last.(T)
	return result, found, err
}

// recall returns nil if no result is kept. It tells one caller to renew an outdated one.
func (l *lastResults) recall(address, checkpoint string) (value any, _ age, mustRenew bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	last := l.results[address]
	if last == nil {
		return nil, age{}, false
	}
	const day = 24 * time.Hour
	outdated := last.checkpoint != checkpoint || !last.madeAt.Truncate(day).Equal(time.Now().Truncate(day))
	mustRenew = outdated && !last.renewing
	last.renewing = outdated
	return last.value, age{last.madeAt, outdated}, mustRenew
}

// renew measures once one of the turns is free, and keeps the result if it was slow.
func (l *lastResults) renew(
	ctx context.Context, turns chan struct{}, address, checkpoint string, measure func(context.Context) (any, error),
) (value any, err error) {
	var made *lastResult
	defer func() {
		// In the background, no request's stack is there to catch a panic.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
		l.replace(address, made)
	}()
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	began := time.Now()
	value, err = measure(ctx)
	if err == nil && (l.keepAll || time.Since(began) >= slowResult) {
		made = &lastResult{value: value, madeAt: began, checkpoint: checkpoint}
	}
	return value, err
}

// replace forgets the address's result if the new one is nil. To make room it forgets the oldest.
func (l *lastResults) replace(address string, result *lastResult) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.results, address)
	if result == nil {
		return
	}
	if l.results == nil {
		l.results = map[string]*lastResult{}
	}
	l.results[address] = result
	oldest := address
	for other, kept := range l.results {
		if kept.madeAt.Before(l.results[oldest].madeAt) {
			oldest = other
		}
	}
	if len(l.results) > maxLastResults {
		delete(l.results, oldest)
	}
}
