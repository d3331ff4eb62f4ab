// Package progress lets long work say how far it has come, and shows that on a terminal.
//
// The work calls [Begin] with its context, and need not know whether anyone is looking.
// A front end that wants to show it puts a display in the context with [OnTerminal].
package progress

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	// patience is how long a command runs before it shows anything.
	patience = 2 * time.Second
	// redrawEvery is also the shortest task that is ever shown.
	redrawEvery = 200 * time.Millisecond
)

// Task is a piece of work in progress. It is safe for concurrent use.
type Task struct {
	display *display // nil if nobody is looking
	doing   string
	total   int64
	began   time.Time
	done    atomic.Int64
}

type displayKey struct{}

// Begin starts a task, such as "reading applications", of so many steps. A total
// of 0 means that it is not known. End the task before printing anything.
func Begin(ctx context.Context, doing string, total int64) *Task {
	d, _ := ctx.Value(displayKey{}).(*display)
	t := &Task{display: d, doing: doing, total: total, began: time.Now()}
	if d != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.tasks = append(d.tasks, t)
	}
	return t
}

// Add counts steps as done.
func (t *Task) Add(steps int64) { t.done.Add(steps) }

// End takes the task off the display.
func (t *Task) End() {
	d := t.display
	if d == nil {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tasks = slices.DeleteFunc(d.tasks, func(other *Task) bool { return other == t })
	if len(d.tasks) == 0 {
		d.replaceLine("")
	}
}

// describe returns a line such as "reading applications: 42%, about 7 s left".
func (t *Task) describe(now time.Time) string {
	done, spent := t.done.Load(), now.Sub(t.began).Seconds()
	switch {
	case done == 0:
		return fmt.Sprintf("%s: %.0f s so far", t.doing, spent)
	case t.total == 0:
		return fmt.Sprintf("%s: %d so far", t.doing, done)
	}
	share := min(float64(done)/float64(t.total), 1)
	return fmt.Sprintf("%s: %d%%, about %.0f s left", t.doing, int(100*share), max(1, spent/share-spent))
}

// display keeps one line of a terminal up to date with the oldest task, which holds any others.
type display struct {
	out io.Writer

	mu    sync.Mutex
	tasks []*Task
	width int // of the line that is showing
}

// OnTerminal returns a context whose tasks are shown on a file, if that is a terminal, once two
// seconds have passed. The line is wiped when the tasks end, and at the latest by stop.
func OnTerminal(ctx context.Context, out *os.File) (_ context.Context, stop func()) {
	if !term.IsTerminal(int(out.Fd())) || os.Getenv("TERM") == "dumb" {
		return ctx, func() {}
	}
	return show(ctx, out)
}

func show(ctx context.Context, out io.Writer) (_ context.Context, stop func()) {
	d := &display{out: out}
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for pause := patience; ; pause = redrawEvery {
			select {
			case <-stopped:
				return
			case now := <-time.After(pause):
				d.draw(now)
			}
		}
	})
	return context.WithValue(ctx, displayKey{}, d), sync.OnceFunc(func() {
		close(stopped)
		drawing.Wait()
		d.mu.Lock()
		defer d.mu.Unlock()
		d.replaceLine("")
	})
}

func (d *display) draw(now time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.tasks) > 0 && now.Sub(d.tasks[0].began) >= redrawEvery {
		d.replaceLine(d.tasks[0].describe(now))
	}
}

// replaceLine needs no escape codes, so it works on any terminal. It leaves the cursor at the line's start.
func (d *display) replaceLine(line string) {
	if line == "" && d.width == 0 {
		return
	}
	_, _ = fmt.Fprintf(d.out, "\r%-*s\r", d.width, line) // progress that cannot be shown is no failure
	d.width = len(line)
}
