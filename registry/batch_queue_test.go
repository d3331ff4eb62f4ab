package registry

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAWriterThatHoldsTheLockGivesUpOnASlowReaderAndLosesNoPart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		parts := make(chan batchPart[string])
		go func() {
			defer close(parts)
			parts <- batchPart[string]{rows: []string{"prompt"}}
			time.Sleep(time.Second)
			parts <- batchPart[string]{rows: []string{"slow"}, last: true}
		}()
		queue := partQueue[string]{parts: parts}
		if part, more := queue.soon(); !more || part.rows[0] != "prompt" {
			t.Fatalf("the part that was ready: got %v, %v", part, more)
		}
		if part, more := queue.soon(); more {
			t.Fatalf("the writer waited a second for %v", part)
		}
		if part, more := queue.next(); !more || part.rows[0] != "slow" {
			t.Errorf("the part that was given up on: got %v, %v", part, more)
		}
	})
}
