package registry

// SetPartRows lets a test make a batch of several parts from a small file.
func (r *Registry) SetPartRows(rows int) { r.partRows = rows }
