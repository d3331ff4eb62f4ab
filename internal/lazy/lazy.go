// Package lazy puts off work that would otherwise slow the start of every command.
package lazy

import (
	"os"
	"regexp"
	"strings"
	"sync"
)

var isTest = len(os.Args) > 0 && strings.HasSuffix(strings.TrimSuffix(os.Args[0], ".exe"), ".test")

// Regexp is [regexp.MustCompile] on first use. A test compiles it at once, so that a faulty pattern cannot wait for a user to meet it.
func Regexp(pattern string) func() *regexp.Regexp {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
	if isTest {
		compiled()
	}
	return compiled
}
