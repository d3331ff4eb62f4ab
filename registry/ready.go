package registry

import "context"

// Ready returns nil if a decision could be stored now, in every portfolio. It goes
// through the steps of a write and records nothing. Give ctx a deadline, since a
// lock that stays held shows only as a wait.
func (r *Registry) Ready(ctx context.Context) error { return r.db.CheckWritable(ctx) }
