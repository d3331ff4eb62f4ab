package loan

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/scorebook/scorebook/champion"
)

// WasListedWhenErased reports whether a loan was in the last month of the servicer's files before its erasure.
func (h *History) WasListedWhenErased(files []ServicerFile) bool {
	var listed, lastMonth champion.Month
	for _, f := range slices.Concat(h.inherited, h.Facts) {
		if f.Kind == Row || f.Kind == Listed {
			listed = max(listed, f.Month)
		}
	}
	erasure := h.Facts[len(h.Facts)-1].Write.Event
	for _, file := range files {
		if file.Event < erasure && !file.Partial {
			lastMonth = max(lastMonth, file.Month)
		}
	}
	return listed != 0 && listed >= lastMonth
}

// BareID returns an id without what spreadsheets and other systems tend to change:
// its letter case, its punctuation, the zeros that lead its numbers, and a final ".0".
func BareID(id string) string {
	var bare strings.Builder
	inNumber := false
	for _, r := range strings.TrimSuffix(id, ".0") {
		switch {
		case r == '0' && !inNumber:
		case unicode.IsDigit(r):
			inNumber = true
			bare.WriteRune(r)
		case unicode.IsLetter(r):
			inNumber = false
			bare.WriteRune(unicode.ToLower(r))
		}
	}
	return bare.String()
}

// Slip is how one id differs from another.
type Slip uint8

// The slips.
const (
	// NoSlip is for ids that are the same, or that no one slip of the hand turns into each other.
	NoSlip Slip = iota
	// OtherDigits has one digit changed, or two swapped. Ids that count upwards differ so from their neighbours.
	OtherDigits
	// OtherShape has one character added, lost or changed, or two swapped, in any other way.
	OtherShape
)

// SlipBetween compares two ids byte by byte.
func SlipBetween(a, b string) Slip {
	if a == b || len(a) > len(b)+1 || len(b) > len(a)+1 {
		return NoSlip
	}
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	isChanged := len(a) == 1 && len(b) == 1
	isSwapped := len(a) == 2 && len(b) == 2 && a[0] == b[1] && a[1] == b[0]
	switch {
	case (isChanged || isSwapped) && strings.Trim(a+b, "0123456789") == "":
		return OtherDigits
	case isChanged || isSwapped || len(a)+len(b) == 1:
		return OtherShape
	}
	return NoSlip
}

// UnknownBefore counts the unknown ids in the files of the last month, before the given one, that has a complete file.
// No more loans that were erased by the event seen can be listed since. If there is no such month, both are 0.
func UnknownBefore(month champion.Month, files []ServicerFile) (count int, seen int64) {
	var last champion.Month
	for _, file := range files {
		if !file.Partial && file.Month < month {
			last = max(last, file.Month)
		}
	}
	for _, file := range files {
		if last != 0 && file.Month == last {
			count += file.Unknown
			seen = cmp.Or(seen, file.Seen)
		}
	}
	return count, seen
}

// Slips finds, among some ids, those that one slip of the hand turns into another id.
type Slips struct {
	ids []string
	// positions goes by each id, whole and with each one byte left out. Two ids that are a slip apart share such a key.
	positions map[string][]int
	key       []byte
}

// NewSlips keeps the slice.
func NewSlips(ids []string) *Slips {
	s := &Slips{ids: ids, positions: map[string][]int{}}
	for position, id := range ids {
		for i := range len(id) + 1 {
			key := string(s.keyOf(id, i))
			s.positions[key] = append(s.positions[key], position)
		}
	}
	return s
}

// keyOf returns an id without one of its bytes, or whole if that lies past its end. The next call overwrites it.
func (s *Slips) keyOf(id string, leftOut int) []byte {
	s.key = append(append(s.key[:0], id[:leftOut]...), id[min(leftOut+1, len(id)):]...)
	return s.key
}

// Find returns the position of an id that is a slip from the given one, and whose slip counts, or -1.
func (s *Slips) Find(id string, counts func(position int, slip Slip) bool) int {
	for i := range len(id) + 1 {
		for _, position := range s.positions[string(s.keyOf(id, i))] {
			if slip := SlipBetween(id, s.ids[position]); slip != NoSlip && counts(position, slip) {
				return position
			}
		}
	}
	return -1
}
