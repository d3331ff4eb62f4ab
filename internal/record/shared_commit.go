package record

// ShouldTakeMore reports whether a batch should add its next part to this transaction. That is
// so only if it saves work, as with random ids, and keeps no other writer waiting.
func (w *Writer) ShouldTakeMore() (bool, error) { return w.tx.ShouldTakeMore() }
