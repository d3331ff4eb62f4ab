// Package fault describes what was wrong with a request, in a way that suits any
// front end.
//
// A fault has a kind, which the command line turns into an exit status and the
// server into an HTTP status. Its message says what is wrong and, after a
// semicolon, what to do about it. Where the message names a setting, it does so
// through a [Field], so that each front end can spell the name as its users know it.
package fault

import (
	"errors"
	"fmt"
)

// The kinds, for use with [errors.Is]. Each means that the request was at fault
// and nothing was written. An error of no kind is a failure of the system.
var (
	ErrInvalid  = errors.New("invalid input")
	ErrNotFound = errors.New("not found")
	ErrConflict = errors.New("conflict with the record")
)

// requestError keeps its format and arguments so that [Spell] can write its
// message again with other names for the fields.
type requestError struct {
	message error
	kind    error
	code    Code // empty unless it is finer than the kind's
	format  string
	args    []any
}

func (e *requestError) Error() string        { return e.message.Error() }
func (e *requestError) Is(target error) bool { return target == e.kind }
func (e *requestError) Unwrap() error        { return e.message }

// Invalid reports input that could never be right. It formats like [fmt.Errorf].
func Invalid(format string, args ...any) error {
	return &requestError{message: fmt.Errorf(format, args...), kind: ErrInvalid, format: format, args: args}
}

// NotFound reports a name that the registry does not hold.
func NotFound(format string, args ...any) error {
	return &requestError{message: fmt.Errorf(format, args...), kind: ErrNotFound, format: format, args: args}
}

// Conflict reports a request that contradicts what is on record.
func Conflict(format string, args ...any) error {
	return &requestError{message: fmt.Errorf(format, args...), kind: ErrConflict, format: format, args: args}
}

// OfRequest reports whether err has one of the three kinds.
func OfRequest(err error) bool {
	return errors.As(err, new(*requestError))
}
