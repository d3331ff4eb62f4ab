package fault

import "errors"

// Code names a fault for programs. A message may be reworded in any release, and a code never is.
type Code string

// The codes of the three kinds, which a fault has unless it was given a finer one.
const (
	CodeInvalid  Code = "invalid"
	CodeNotFound Code = "not_found"
	CodeConflict Code = "conflict"
)

// The finer codes. Each marks a fault that a caller would handle in its own way.
const (
	CodeIDConflict         Code = "id_conflict"
	CodeRolloutStopped     Code = "rollout_stopped"
	CodeRolloutNotFound    Code = "rollout_not_found"
	CodeUnknownApplication Code = "unknown_application"
	CodeCannotScore        Code = "cannot_score"
	CodeAlreadySuperseded  Code = "already_superseded"
	CodeNotPermitted       Code = "not_permitted"
	CodeOutcomeConflict    Code = "outcome_conflict"
	CodeTooLarge           Code = "too_large"
)

// WithCode gives a finer code to a fault that [Invalid], [NotFound] or [Conflict] has just made.
// It returns any other error as it is.
func WithCode(code Code, err error) error {
	request, is := err.(*requestError) //nolint:errorlint // Only the fault itself takes a code, and not one that is wrapped.
	if !is {
		return err
	}
	coded := *request
	coded.code = code
	return &coded
}

// CodeOf returns the code of a fault, or "" for a failure of the system.
// A fault that was formatted from another has that one's finer code.
func CodeOf(err error) Code {
	var request *requestError
	if !errors.As(err, &request) {
		return ""
	}
	for inner := request; ; {
		if inner.code != "" {
			return inner.code
		}
		if !errors.As(inner.message, &inner) {
			break
		}
	}
	switch {
	case request.Is(ErrNotFound):
		return CodeNotFound
	case request.Is(ErrConflict):
		return CodeConflict
	}
	return CodeInvalid
}
