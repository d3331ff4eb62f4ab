// Package cores spreads independent tasks over the processor's cores.
package cores

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Each calls task(0) to task(n-1), in any order and at once, and returns when all
// have. A panic in a task is raised again in the caller, which can recover it.
func Each(n int, task func(i int)) {
	var (
		next    atomic.Int64
		workers sync.WaitGroup
		once    sync.Once
		raise   = func() {}
	)
	work := func() {
		defer func() {
			if cause := recover(); cause != nil {
				once.Do(func() { raise = func() { panic(cause) } })
			}
		}()
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			task(i)
		}
	}
	for range min(n, runtime.GOMAXPROCS(0)) - 1 {
		workers.Go(work)
	}
	work()
	workers.Wait()
	raise()
}
