package registry

// SetPartRows lets a test make a batch of several parts from a small file.
func (r *Registry) SetPartRows(rows int) {
	r.partRows = rows
	r.outcomePartRows = rows
}

// BetweenParts has a function run after each part of a batch but the last, while no lock is held.
// If it fails, the batch ends there as it would in a crash.
func (r *Registry) BetweenParts(run func() error) { r.betweenParts = run }
