package server

import "context"

// semaphore limits how many requests do something at once. Its length is the number that do.
type semaphore chan struct{}

// tryTake takes a place if one is free.
func (s semaphore) tryTake() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

// take waits for a place.
func (s semaphore) take(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }
