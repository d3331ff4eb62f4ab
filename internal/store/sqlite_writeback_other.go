//go:build !linux

package store

// startWriteback has no counterpart here, so the commit's flush does all the writing.
func startWriteback(string) {}
