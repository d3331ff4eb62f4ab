package loan

import (
	"strconv"
	"strings"
)

// An erasure keeps no trace of an id. But where ids count upwards, the applications on either side show which it was.

// Placed is an id with its place in the order in which applications came in. An empty id stands beyond either end.
type Placed struct {
	ID    string
	Place int64
}

// Serial is an id that ends in a number.
type Serial struct {
	stem   string
	number int64
}

// SerialOf reports false for an id that ends in no number.
func SerialOf(id string) (Serial, bool) {
	stem := strings.TrimRight(id, "0123456789")
	number, err := strconv.ParseInt(id[len(stem):], 10, 64)
	return Serial{stem, number}, err == nil
}

// Hole is a run of ids that are missing from a series.
type Hole struct {
	stem string
	// These are the numbers on either side of it.
	after, before int64
}

// HoleBetween returns the ids that belong between two, and false unless those count upwards in step with their places.
func HoleBetween(first, second Placed) (Hole, bool) {
	distance := second.Place - first.Place
	low, hasLow := SerialOf(first.ID)
	high, hasHigh := SerialOf(second.ID)
	switch {
	case first.ID == "":
		return Hole{high.stem, high.number - distance, high.number}, hasHigh
	case second.ID == "":
		return Hole{low.stem, low.number, low.number + distance}, hasLow
	}
	return Hole{low.stem, low.number, high.number}, hasLow && hasHigh && low.stem == high.stem && high.number-low.number == distance
}

// Holds reports whether an id is one of those that are missing.
func (h Hole) Holds(id Serial) bool {
	return h.after < id.number && id.number < h.before && id.stem == h.stem
}
