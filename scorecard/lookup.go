package scorecard

import (
	"errors"
	"fmt"
	"slices"
)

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
	codes := slices.Sorted(slices.Values(l.codes))
	for i := 1; i < len(codes); i++ {
		if codes[i] == codes[i-1] {
			return nil, fmt.Errorf("overlap: special %s is repeated; keep one bin for it", formatNumber(codes[i]))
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
	case bin.Kind == SpecialBin && l.numeric && bin.Code != nil:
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

// missingMarks are the texts that mean a missing value, unless a bin lists them as categories.
var missingMarks = []string{"", "na", "n/a", "#n/a", "nan", "null", "?", ".", "-"}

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
	var space [128]byte // only a category longer than this causes an allocation
	folded := v.appendFolded(space[:0])
	if i, listed := l.categories[string(folded)]; listed {
		return i
	}
	if slices.Contains(missingMarks, string(folded)) {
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
	// A feature has few edges, so counting them, which compiles without branches, is
	// faster than a binary search.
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
