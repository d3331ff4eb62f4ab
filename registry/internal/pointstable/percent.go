package pointstable

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/scorebook/scorebook/scorecard"
)

// matchPercentages puts a feature's edges on the scale of the portfolio's values,
// so that the card's 30% is 0.3 where the applicants' 95% is 0.95.
func (r *reader) matchPercentages(d *draft, b *binner) error {
	inPercent := slices.ContainsFunc(d.rows, func(row binRow) bool { return strings.Contains(strings.ReplaceAll(row.label, "%,%", ""), "%") })
	switch {
	case b.known.Format.Type != scorecard.Numeric:
		if inPercent {
			r.result.Percentages = append(r.result.Percentages, d.Name)
			b.warn("its bins are in percent, so applicants need 30%% or 30, and not 0.3")
		}
		return nil
	case inPercent:
		return b.rescalePercentages()
	}
	return b.checkNotFractions()
}

// rescalePercentages takes every edge as a percentage, since in 30-50% only one has
// the sign. A special code is not a quantity, and stays unless it has the sign itself.
func (b *binner) rescalePercentages() error {
	if _, err := b.known.Format.Parse("50%"); err != nil {
		return errors.New("its bins are in percent, and the portfolio's values may be fractions or percentages; write the edges as the values are, without the % sign")
	}
	rescaled := false
	for i := range b.entries {
		e := &b.entries[i]
		numbers := []**float64{&e.From, &e.To}
		if strings.HasSuffix(e.label, "%") {
			numbers = append(numbers, &e.Code)
		}
		for _, x := range numbers {
			if *x == nil {
				continue
			}
			// An exponent keeps an edge such as 1.234 from being read as thousands.
			value, _ := b.known.Format.Parse(strconv.FormatFloat(**x, 'e', -1, 64) + "%")
			scaled, isNumber := value.Float()
			if !isNumber {
				return fmt.Errorf("%s is not a percentage that can be read; write it plainly", e)
			}
			rescaled = rescaled || scaled != **x
			*x = &scaled
		}
	}
	if rescaled {
		b.warn("read its percentages as fractions, 30%% as 0.3, because the portfolio's values are fractions")
	}
	return nil
}

// checkNotFractions refuses edges such as 0.3 where the portfolio has 30%.
func (b *binner) checkNotFractions() error {
	if _, err := b.known.Format.Parse("0.5"); err == nil {
		return nil // the portfolio's values have no % sign
	}
	largest := 0.0
	for _, e := range b.entries {
		largest = max(largest, math.Abs(edgeOr(e.To, 0)))
	}
	if largest == 0 || largest > 2 {
		return nil
	}
	return fmt.Errorf("its edges go up to %s, and the portfolio's values are percentages such as 30%%; write the edges with their %% sign", number(largest))
}
