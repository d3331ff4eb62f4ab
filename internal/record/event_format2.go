package record

import "strings"

// ChangeOf returns what an event did to a rollout, without the weights that it left.
// Formats 1 and 2 stored the two together, in the summary alone.
func ChangeOf(e Event) string {
	if e.Change != "" {
		return e.Change
	}
	change, _, _ := strings.Cut(e.Summary, "; weights")
	return change
}

// EventKind returns the kind of the event that makes a rollout's proposed change.
// Format 2 stored it without "rollout.".
func (c ProposedChange) EventKind() Kind {
	return "rollout." + Kind(strings.TrimPrefix(string(c.Kind), "rollout."))
}
