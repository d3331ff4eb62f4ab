package tabular

import (
	"math/bits"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// truthPairs are the ways to write true and false, as Format.Truth holds them. After
// the English come what Excel writes in German, French and Spanish, and other words for yes and no.
var truthPairs = [...]string{
	"1/0", "true/false", "yes/no", "y/n", "t/f", "wahr/falsch", "vrai/faux", "verdadero/falso", "ja/nein", "oui/non", "sim/não",
}

// The positions of the first two in truthPairs.
const digitPair, truePair = 0, 1

// scanTruth reads a cell as true or false, and says which of truthPairs it is from.
func scanTruth(cell string) (value bool, pair int, ok bool) {
	if cell == "" || len(cell) > len("verdadero") {
		return false, 0, false
	}
	if isDigit(cell[0]) {
		code, _ := wholeCode(cell)
		return code == "1", digitPair, code == "1" || code == "0"
	}
	for i, w := range truthWords {
		if len(cell) == len(w) && strings.EqualFold(cell, w) {
			return i%2 == 0, i / 2, true
		}
	}
	return false, 0, false
}

// truthWords lists each pair's word for true and then its word for false.
var truthWords = strings.Split(strings.Join(truthPairs[:], "/"), "/")

// SameTruth reports whether two cells both mean true, or both mean false.
func SameTruth(a, b string) bool {
	first, _, firstOK := scanTruth(a)
	second, _, secondOK := scanTruth(b)
	return firstOK && secondOK && first == second
}

// respellTruth writes a cell that means true or false in the format's own words.
func (f *Format) respellTruth(cell string) string {
	value, pair, ok := scanTruth(cell)
	if !ok || truthPairs[pair] == f.Truth {
		return cell
	}
	yes, no, _ := strings.Cut(f.Truth, "/")
	if value {
		return yes
	}
	return no
}

// truthEvidence records which words for true and false a column has shown.
type truthEvidence struct {
	pairs           uint // a bit for each of truthPairs
	anyTrue, anyNot bool
	otherWords      bool
	ruledOut        bool // it has shown a number other than 0 and 1
}

func (e *truthEvidence) observe(cell string) {
	value, pair, ok := scanTruth(cell)
	switch {
	case ok:
		e.pairs |= 1 << pair
		e.anyTrue, e.anyNot = e.anyTrue || value, e.anyNot || !value
	case IsMissing(cell) || isMissingNumber(cell):
	case hasDigit(cell):
		e.ruledOut = true
	default:
		e.otherWords = true
	}
}

// mixesDigitsAndTrue recognises files joined from one program that writes 1 and
// another that writes True.
func (e *truthEvidence) mixesDigitsAndTrue() bool {
	return e.pairs == 1<<digitPair|1<<truePair && !e.otherWords && !e.ruledOut
}

// pair returns the words in which the column says true and false, or "" if it is
// not such a column. A whole word may stand beside a third, as in yes, no and
// unknown. A single letter may be a code for anything, so it needs its partner.
func (e *truthEvidence) pair() string {
	if e.mixesDigitsAndTrue() {
		return truthPairs[truePair]
	}
	if e.ruledOut || bits.OnesCount(e.pairs) != 1 {
		return ""
	}
	position := bits.TrailingZeros(e.pairs)
	pair, both := truthPairs[position], e.anyTrue && e.anyNot
	switch short := len(pair) == len("y/n"); {
	case short && e.otherWords, short && position != digitPair && !both, e.otherWords && !both:
		return ""
	}
	return pair
}

// FormatOfCategories returns the format of a feature that is known only by a
// card's categories.
func FormatOfCategories(names []string) Format {
	var evidence truthEvidence
	for _, name := range names {
		evidence.observe(name)
	}
	if evidence.mixesDigitsAndTrue() { // the card tells them apart itself
		return Format{Type: scorecard.Categorical}
	}
	return Format{Type: scorecard.Categorical, Truth: evidence.pair()}
}

// TruthOf returns the Format.Truth that a card's feature implies. A number implies
// 1 and 0 if the card's only edge lies between them.
func TruthOf(feature scorecard.Feature) string {
	var categories []string
	var edges []scorecard.Bin // the ranges that start at one
	for _, bin := range feature.Bins {
		categories = append(categories, bin.Categories...)
		if bin.Kind == scorecard.RangeBin && bin.From != nil {
			edges = append(edges, bin)
		}
	}
	if len(edges) == 1 && startsBetween0And1(edges[0]) {
		return truthPairs[digitPair]
	}
	return FormatOfCategories(categories).Truth
}

// startsBetween0And1 reports whether a range starts above 0 and takes 1. One that takes
// both may come from a database in which true is -1.
func startsBetween0And1(bin scorecard.Bin) bool {
	if bin.ExcludesFrom {
		return 0 <= *bin.From && *bin.From < 1
	}
	return 0 < *bin.From && *bin.From <= 1
}
