package main

import (
	"cmp"
	"runtime/debug"

	"github.com/scorebook/scorebook/registry"
)

// commit is set by scripts/release. Other builds take it from what the go command recorded.
var commit string

// version is what --version prints.
func version() string {
	return registry.Build() + ", commit " + cmp.Or(commit, recordedCommit(), "unknown")
}

// recordedCommit is empty after `go run`, and for a build outside a clone.
func recordedCommit() string {
	info, found := debug.ReadBuildInfo()
	if !found {
		return ""
	}
	var revision, suffix string
	for _, setting := range info.Settings {
		switch {
		case setting.Key == "vcs.revision":
			revision = setting.Value
		case setting.Key == "vcs.modified" && setting.Value == "true":
			suffix = "-modified"
		}
	}
	return revision + suffix
}
