package scorecard

import (
	"errors"
	"fmt"
	"math"
	"slices"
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
	// fell in it. A value that lands there, or in an OtherBin, is flagged.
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
		if low = *b.From; b.ExcludesFrom {
			low = math.Nextafter(low, math.Inf(1))
		}
	}
	if b.To != nil {
		if high = *b.To; b.IncludesTo {
			high = math.Nextafter(high, math.Inf(1))
		}
	}
	return low, high
}

// Lookup finds a value's bin. Fitting, scoring and monitoring all use it, so a
// value on an edge cannot fall one way here and another way there.
type Lookup struct {
	numeric        bool
	edges          []float64 // edges[i] is the lowest value of ranges[i+1]
	ranges         []int
	codes          []float64
	specials       []int
	categories     map[string]int // by the listed spelling and by its Fold
	missing, other int
}

// NewLookup indexes one feature's bins. It refuses a gap, an overlap, and bins
// that do not suit the type. Ranges must be listed from low to high.
func NewLookup(featureType Type, bins []Bin) (*Lookup, error) {
	if featureType != Numeric && featureType != Categorical {
		return nil, fmt.Errorf("type %q is neither numeric nor categorical", featureType)
	}
	l := &Lookup{numeric: featureType == Numeric, missing: -1, other: -1, categories: map[string]int{}}
	for i := range bins {
		if err := l.add(bins, i); err != nil {
			return nil, err
		}
	}
	switch {
	case l.missing < 0:
		return nil, errors.New("no bin takes missing values; add one")
	case !l.numeric && l.other < 0:
		return nil, errors.New("no bin takes other categories; add one")
	case l.numeric && len(l.ranges) == 0:
		return nil, errors.New("no bin is a range; add one")
	case l.numeric:
		if last := bins[l.ranges[len(l.ranges)-1]]; last.To != nil {
			return nil, fmt.Errorf("gap above %s; leave the highest bin open-ended", last.Label())
		}
	}
	return l, nil
}

func (l *Lookup) add(bins []Bin, i int) error {
	switch bin := bins[i]; {
	case bin.Kind == MissingBin && l.missing < 0:
		l.missing = i
	case bin.Kind == OtherBin && !l.numeric && l.other < 0:
		l.other = i
	case bin.Kind == RangeBin && l.numeric:
		return l.addRange(bins, i)
	case bin.Kind == SpecialBin && l.numeric && bin.Code != nil && !slices.Contains(l.codes, *bin.Code):
		l.codes, l.specials = append(l.codes, *bin.Code), append(l.specials, i)
	case bin.Kind == CategoryBin && !l.numeric && len(bin.Categories) > 0:
		for _, name := range bin.Categories {
			if earlier, taken := l.categories[Fold(name)]; taken && earlier != i {
				return fmt.Errorf("overlap: category %q is in two bins; keep it in one", name)
			}
			if Fold(name) == "" {
				return errors.New("a category is blank; blank values belong to the missing bin")
			}
			l.categories[name], l.categories[Fold(name)] = i, i
		}
	default:
		return fmt.Errorf("bin %d, %s, is repeated, incomplete or wrong for the feature's type; remove it", i+1, bin.Label())
	}
	return nil
}

func (l *Lookup) addRange(bins []Bin, i int) error {
	bin := bins[i]
	low, high := bin.span()
	if !(low < high) {
		return fmt.Errorf("bin %s holds no number; put the lower edge first", bin.Label())
	}
	if len(l.ranges) == 0 {
		if bin.From != nil {
			return fmt.Errorf("gap below %s; leave the lowest bin open-ended", bin.Label())
		}
	} else {
		below := bins[l.ranges[len(l.ranges)-1]]
		if _, reach := below.span(); reach != low {
			return fmt.Errorf("%s between %s and %s; start each bin where the last one ends",
				pick(reach < low, "gap", "overlap"), below.Label(), bin.Label())
		}
		l.edges = append(l.edges, low)
	}
	l.ranges = append(l.ranges, i)
	return nil
}

// Index returns the position of v's bin. A numeric feature takes anything but a
// number as missing; a categorical one reads a number as its [Value.String].
func (l *Lookup) Index(v Value) int {
	if l.numeric && v.isNumber {
		return l.numberIndex(v.number)
	}
	if l.numeric || v.IsMissing() {
		return l.missing
	}
	if i, listed := l.categories[v.text]; listed {
		return i
	}
	var space [128]byte // spares all but very long categories an allocation
	folded := v.appendFolded(space[:0])
	if i, listed := l.categories[string(folded)]; listed {
		return i
	}
	if len(folded) == 0 {
		return l.missing
	}
	return l.other
}

func (l *Lookup) numberIndex(x float64) int {
	for i, code := range l.codes {
		if x == code {
			return l.specials[i]
		}
	}
	// Counting compiles without branches, which beats a search over so few edges.
	passed := 0
	for _, edge := range l.edges {
		step := 0
		if x >= edge {
			step = 1
		}
		passed += step
	}
	return l.ranges[passed]
}
