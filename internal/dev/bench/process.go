package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// usage is what a whole process took.
type usage struct{ seconds, megabytes float64 }

var highWater = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// measure runs a process. Its peak memory is sampled from /proc, because the figure
// that wait gives starts from this program's own.
func measure(cmd *exec.Cmd) (u usage) {
	var stderr strings.Builder
	cmd.Stderr = &stderr
	start, done := time.Now(), make(chan error)
	check(cmd.Start())
	go func() { done <- cmd.Wait() }()
	for {
		select {
		case err := <-done:
			u.seconds = time.Since(start).Seconds()
			if err != nil {
				check(fmt.Errorf("%.200s: %w\n%s", cmd, err, &stderr))
			}
			return u
		case <-time.After(20 * time.Millisecond):
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid))
			if match := highWater.FindSubmatch(status); match != nil {
				u.megabytes = must(strconv.ParseFloat(string(match[1]), 64)) * 1024 / 1e6
			}
		}
	}
}

func (b *bench) command(db string, args ...string) *exec.Cmd {
	cmd := exec.Command(b.binary, append([]string{"--db", db}, args...)...)
	cmd.Dir = b.folder
	return cmd
}

// registry runs the program in the data's folder, and discards its output.
func (b *bench) registry(db string, args ...string) usage { return measure(b.command(db, args...)) }

// repeatedly returns the median time and the greatest memory of a process.
func (b *bench) repeatedly(run func() usage) (u usage) {
	u.seconds = b.repeated(func() float64 {
		once := run()
		u.megabytes = max(u.megabytes, once.megabytes)
		return once.seconds
	})
	return u
}

func (b *bench) remove(name string) {
	for _, path := range must(filepath.Glob(b.path(name) + "*")) {
		check(os.Remove(path))
	}
}
