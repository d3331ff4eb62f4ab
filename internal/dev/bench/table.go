package main

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"
)

// usage is what a run took. Megabytes is 0 where it was not measured.
type usage struct {
	seconds, megabytes float64
	// note says more of the run, such as which of several peers was fastest.
	note string
}

func (u usage) String() string {
	text := duration(u.seconds)
	if u.megabytes > 0 {
		text += fmt.Sprintf(", %.0f MB", u.megabytes)
	}
	if u.note != "" {
		text += ", " + u.note
	}
	return text
}

// race runs each contender in turn, round after round, since the machine's speed drifts.
// It returns each one's median run, with its greatest memory.
func (b *bench) race(contenders ...func() usage) []usage {
	runs := make([][]usage, len(contenders))
	spent := make([]time.Duration, len(contenders))
	for range b.repeats {
		for i, run := range contenders {
			if len(runs[i]) > 0 && spent[i] >= b.patience {
				continue
			}
			start := time.Now()
			runs[i] = append(runs[i], run())
			spent[i] += time.Since(start)
		}
	}
	medians := make([]usage, len(contenders))
	for i, all := range runs {
		medians[i] = median(all)
	}
	return medians
}

// median takes the slower of two in the middle.
func median(runs []usage) usage {
	slices.SortFunc(runs, func(a, b usage) int { return cmp.Compare(a.seconds, b.seconds) })
	middle := runs[len(runs)/2]
	for _, run := range runs {
		middle.megabytes = max(middle.megabytes, run.megabytes)
	}
	return middle
}

// reference is what a row is set against. Its time is that of the same amount of work.
type reference struct {
	name string
	run  func() usage
}

// heading starts a table.
func (b *bench) heading(title string) {
	columns := []string{"work", "Scorebook", "against (Scorebook's time over its time)"}
	if len(b.builds) > 1 {
		columns = slices.Insert(columns, 2, "earlier release")
	}
	fmt.Printf("\n%s\n\n| %s |\n|%s\n", title, strings.Join(columns, " | "), strings.Repeat(" --- |", len(columns)))
}

// compare measures and prints a row, if it is wanted: each build's run, in a race with the references.
func (b *bench) compare(work string, run func(build) usage, against ...reference) {
	b.compareAmong(b.builds, work, run, against...)
}

// compareOwn is compare for work that only this build can do, or need do.
func (b *bench) compareOwn(work string, run func() usage, against ...reference) {
	b.compareAmong(b.builds[:1], work, func(build) usage { return run() }, against...)
}

func (b *bench) compareAmong(builds []build, work string, run func(build) usage, against ...reference) {
	if !b.wants(work) {
		return
	}
	var contenders []func() usage
	for _, one := range builds {
		contenders = append(contenders, func() usage { return run(one) })
	}
	for _, other := range against {
		contenders = append(contenders, other.run)
	}
	results := b.race(contenders...)
	var comparisons []string
	for i, other := range against {
		comparisons = append(comparisons, comparison(results[0], other.name, results[len(builds)+i]))
	}
	b.printRow(work, results[:len(builds)], comparisons...)
}

func (b *bench) wants(work string) bool { return b.match.MatchString(work) }

func comparison(ours usage, name string, theirs usage) string {
	return fmt.Sprintf("%s %s (%.2f×)", name, theirs, ours.seconds/theirs.seconds)
}

// printRow takes the usage of each build that was timed.
func (b *bench) printRow(work string, byBuild []usage, comparisons ...string) {
	cells := make([]string, len(b.builds))
	for i, u := range byBuild {
		cells[i] = u.String()
	}
	fmt.Printf("| %s | %s | %s |\n", work, strings.Join(cells, " | "), strings.Join(comparisons, "; "))
}

// timed runs work in this process.
func timed(work func()) usage {
	runtime.GC()
	start := time.Now()
	work()
	return usage{seconds: time.Since(start).Seconds()}
}

func duration(s float64) string {
	switch {
	case s < 1e-5:
		return fmt.Sprintf("%.0f ns", 1e9*s)
	case s < 0.1:
		return fmt.Sprintf("%.0f ms", 1000*s)
	}
	return fmt.Sprintf("%.2f s", s)
}

// thousands returns a count such as "250k" or "10M".
func thousands(n int) string {
	if n%1_000_000 == 0 {
		return fmt.Sprintf("%dM", n/1_000_000)
	}
	return fmt.Sprintf("%dk", (n+500)/1000)
}
