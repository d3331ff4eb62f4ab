package registry

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"hash"
	"math"
	"slices"

	"github.com/scorebook/scorebook/fitting"
)

// digestOf returns the SHA-256 of everything that a fit can see, as
// docs/reference/storage.md specifies it. Dates count only where the fit uses them.
func digestOf(data *fitting.Dataset, withDates bool) string {
	h := sha256.New()
	for _, c := range data.Columns {
		for _, text := range append([]string{c.Name, string(c.Type)}, c.Levels...) {
			_, _ = fmt.Fprintf(h, "%d:%s", len(text), text)
		}
		hashList(h, c.Special, putFloats)
		hashList(h, c.Numbers, putFloats)
		hashList(h, c.Codes, putIntegers)
	}
	hashList(h, data.Labels, putIntegers)
	hashList(h, data.Weights, putFloats)
	hashList(h, data.Bureau, putIntegers)
	hashList(h, data.Approval, putFloats)
	hashList(h, mapSlice(data.Control, bit), putIntegers)
	if withDates {
		hashList(h, data.Dates, putIntegers)
	}
	return hex.EncodeToString(h.Sum(nil))
}

// hashList hashes a count and then each value, as 64-bit little-endian words.
func hashList[T any](h hash.Hash, values []T, put func(words []byte, values []T)) {
	const wordsPerWrite = 2048
	words := binary.LittleEndian.AppendUint64(make([]byte, 0, 8*wordsPerWrite), uint64(len(values)))
	h.Write(words)
	for chunk := range slices.Chunk(values, wordsPerWrite) {
		put(words[:8*len(chunk)], chunk)
		h.Write(words[:8*len(chunk)])
	}
}

func putFloats(words []byte, values []float64) {
	for i, x := range values {
		binary.LittleEndian.PutUint64(words[8*i:], math.Float64bits(x))
	}
}

func putIntegers[T int32 | int64 | fitting.Label](words []byte, values []T) {
	for i, n := range values {
		binary.LittleEndian.PutUint64(words[8*i:], uint64(n))
	}
}
