package registry

import (
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
)

// Role says what a token may do. Every role but Originator may read.
type Role string

// The roles.
const (
	Reader   Role = "reader"
	Decider  Role = "decider"  // decides applications and reports outcomes
	Modeller Role = "modeller" // imports history, and registers and describes models
	Approver Role = "approver" // approves models, controls rollouts and overrides
	// Originator decides applications, and can read nothing else.
	Originator Role = "originator"
	// Underwriter settles referrals and overrides scores. It cannot overturn a policy decline, and governs nothing.
	Underwriter Role = "underwriter"
)

// Reads reports whether the role may read the record, applicants' attributes included.
func (r Role) Reads() bool {
	return slices.Contains([]Role{Reader, Decider, Underwriter, Modeller, Approver}, r)
}

// checkMayOverride refuses an underwriter an application that a policy rule declined, whatever was decided on it since.
func (by By) checkMayOverride(id string, first Verdict) error {
	if by.Role != Underwriter || first != PolicyDecline {
		return nil
	}
	return fault.WithCode(fault.CodeNotPermitted,
		fault.Conflict("a policy rule declined %q, and an underwriter cannot overturn that; ask an approver", id))
}
