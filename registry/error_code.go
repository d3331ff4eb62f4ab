package registry

import "github.com/scorebook/scorebook/internal/fault"

// ErrorCode returns the code that the HTTP API gives an error, such as "id_conflict" or "rollout_stopped".
// A code keeps its meaning in every release. It is "" unless the error is [ErrInvalid], [ErrNotFound] or [ErrConflict].
func ErrorCode(err error) string { return string(fault.CodeOf(err)) }
