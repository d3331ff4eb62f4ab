package scorecard

import (
	"math"
	"strings"
)

// BinKind says which values a bin takes.
type BinKind string

// The kinds of bin. Every feature has one MissingBin, and every categorical
// feature one OtherBin, so that each value has exactly one bin.
const (
	RangeBin    BinKind = "range"      // numbers between From and To
	SpecialBin  BinKind = "special"    // the number Code, matched before the ranges
	CategoryBin BinKind = "categories" // the listed categories, in any letter case
	OtherBin    BinKind = "other"      // any category that no bin lists
	MissingBin  BinKind = "missing"
)

// Bin is a set of values that earn the same points.
type Bin struct {
	Kind BinKind `json:"kind"`
	// From and To bound a range; nil is unbounded. A range includes From and
	// excludes To unless ExcludesFrom or IncludesTo says otherwise.
	From         *float64 `json:"from,omitempty"`
	To           *float64 `json:"to,omitempty"`
	ExcludesFrom bool     `json:"excludes_from,omitempty"`
	IncludesTo   bool     `json:"includes_to,omitempty"`
	Code         *float64 `json:"code,omitempty"`
	Categories   []string `json:"categories,omitempty"`
	// Unseen marks a bin whose points come from a rule because no training row
	// fell in it. A value that lands there is flagged, as is one in a fitted card's OtherBin.
	Unseen bool    `json:"unseen,omitempty"`
	Points float64 `json:"points"`
	// Reason is the wording given when a value in this bin lowers a score, such as
	// "No bureau score" for a missing bin. Empty means the feature's wording.
	Reason string `json:"reason,omitempty"`
}

// Label names the bin's values with exact edges, such as "[25, 40)".
func (b Bin) Label() string {
	switch b.Kind {
	case RangeBin:
		left, right := "(-inf", "inf)"
		if b.From != nil {
			left = pick(b.ExcludesFrom, "(", "[") + formatNumber(*b.From)
		}
		if b.To != nil {
			right = formatNumber(*b.To) + pick(b.IncludesTo, "]", ")")
		}
		return left + ", " + right
	case SpecialBin:
		if b.Code != nil {
			return "special " + formatNumber(*b.Code)
		}
	case CategoryBin:
		return strings.Join(b.Categories, " | ")
	case OtherBin, MissingBin:
	}
	return "(" + string(b.Kind) + ")"
}

func pick(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// canonical drops the fields that mean nothing for the bin's kind, and the sign of a zero.
func (b Bin) canonical() Bin {
	kept := Bin{Kind: b.Kind, Unseen: b.Unseen, Points: unsigned(b.Points), Reason: b.Reason}
	switch b.Kind {
	case RangeBin:
		kept.From, kept.ExcludesFrom = b.From, b.From != nil && b.ExcludesFrom
		kept.To, kept.IncludesTo = b.To, b.To != nil && b.IncludesTo
	case SpecialBin:
		kept.Code = b.Code
	case CategoryBin:
		kept.Categories = b.Categories
	case OtherBin, MissingBin:
	}
	for _, number := range []**float64{&kept.From, &kept.To, &kept.Code} {
		if *number != nil {
			*number = new(unsigned(**number))
		}
	}
	return kept
}

// span returns the range as a half-open interval of floats.
func (b Bin) span() (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if b.From != nil {
		low = *b.From
		if b.ExcludesFrom {
			low = math.Nextafter(low, math.Inf(1))
		}
	}
	if b.To != nil {
		high = *b.To
		if b.IncludesTo {
			high = math.Nextafter(high, math.Inf(1))
		}
	}
	return low, high
}
