package condition

import (
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

func TestWhichValuesMeetAComparison(t *testing.T) {
	values := map[scorecard.Type][]scorecard.Value{
		scorecard.Numeric:     {scorecard.Number(1), scorecard.Number(2), scorecard.Number(3), scorecard.Number(-9), {}},
		scorecard.Categorical: {scorecard.Category("Rent"), scorecard.Category("R&D"), scorecard.Category("own"), {}},
	}
	for _, c := range []struct {
		text          string
		attributeType scorecard.Type
		want          string // a letter for each value: whether it meets the comparison
	}{
		{"x<2", scorecard.Numeric, "ynnnn"}, {"x <= 2", scorecard.Numeric, "yynnn"},
		{"x>2", scorecard.Numeric, "nnynn"}, {"x>=2", scorecard.Numeric, "nyynn"},
		{"x=2.0|-9", scorecard.Numeric, "nynyn"}, {"x!=1|missing", scorecard.Numeric, "nyyyn"},
		{"x=rent | r&d", scorecard.Categorical, "yynn"}, {"x!=OWN", scorecard.Categorical, "yyny"},
		{"x==(missing)", scorecard.Categorical, "nnny"},
	} {
		comparisons, err := Parse(c.text)
		if err != nil || len(comparisons) != 1 {
			t.Fatalf("%s gives %v, %v", c.text, comparisons, err)
		}
		test, err := comparisons[0].Test(c.attributeType, []float64{-9})
		if err != nil {
			t.Fatal(err)
		}
		for i, v := range values[c.attributeType] {
			if test(v) != (c.want[i] == 'y') {
				t.Errorf("%s is %t of %q", c.text, test(v), v)
			}
		}
	}
}
