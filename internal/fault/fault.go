// Package fault sorts errors into the few kinds that callers act on. The
// command line turns a kind into an exit status, the server into an HTTP status.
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

type kinded struct {
	error
	kind error
}

func (e kinded) Is(target error) bool { return target == e.kind }
func (e kinded) Unwrap() error        { return e.error }

// Invalid reports input that could never be right. It formats like [fmt.Errorf].
func Invalid(format string, args ...any) error {
	return kinded{fmt.Errorf(format, args...), ErrInvalid}
}

// NotFound reports a name that the registry does not hold.
func NotFound(format string, args ...any) error {
	return kinded{fmt.Errorf(format, args...), ErrNotFound}
}

// Conflict reports a request that contradicts what is on record.
func Conflict(format string, args ...any) error {
	return kinded{fmt.Errorf(format, args...), ErrConflict}
}

// OfRequest reports whether err has one of the three kinds.
func OfRequest(err error) bool {
	return errors.As(err, new(kinded))
}
