package registry

import "slices"

// Originator is the role for a system that sends applications. It decides them, and can read nothing else.
const Originator Role = "originator"

// Reads reports whether the role may read the record, applicants' attributes included.
func (r Role) Reads() bool { return slices.Contains([]Role{Reader, Decider, Modeller, Approver}, r) }
