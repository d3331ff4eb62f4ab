package registry

import (
	"context"
)

// Backup writes a consistent copy of the whole registry to a new SQLite file,
// while others go on writing.
func (r *Registry) Backup(ctx context.Context, path string) error { return r.db.Backup(ctx, path) }

// CopyTo copies the whole registry, with its chains intact, to an empty database
// of either engine, and returns the verification of the copy.
func (r *Registry) CopyTo(ctx context.Context, address string) (*Verification, error) {
	target, err := Open(ctx, address)
	if err != nil {
		return nil, err
	}
	defer target.Close()
	if err := r.db.CopyTo(ctx, target.db.DB); err != nil {
		return nil, err
	}
	verification, err := target.Verify(ctx, VerifyOptions{})
	if err != nil {
		return nil, err
	}
	return verification, target.Close()
}
