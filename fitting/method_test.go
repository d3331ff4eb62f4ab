package fitting

import (
	"strings"
	"testing"
)

// A stored run is repeated by the method that it names, so a method's cards must never
// change. If this test fails, put the change behind a new version of the method.
// Whole points keep the cards alike on processors that round their sums differently.
func TestEachMethodKeepsItsCards(t *testing.T) {
	for _, c := range []struct {
		method   int
		rows     int
		strategy string
		digest   string
	}{
		{MethodRelease1, 3000, "ignore", "abcabf2fe9e3"},
		{MethodRelease1, 3000, "parcelling", "50363848e58e"},
		{2, 3000, "ignore", "32cc4ef3552f"},
		{2, 3000, anchoredStrategy, "beb2613ced7c"},
		{2, 30_000, "ignore", "fb39bf1145da"},
		{2, 30_000, anchoredStrategy, "9324bcbf84d8"},
		{3, 3000, "ignore", "b8aa5e55a5e9"},
		{3, 3000, anchoredStrategy, "87668886db28"},
		{3, 3000, "anchored+score", "975b03889922"},
		{3, 30_000, "anchored+score", "bc42379d0396"},
	} {
		d := untidy(c.rows)
		if c.method > MethodRelease1 { // a threshold, so that a curve jumps
			for row, x := range d.Columns[0].Numbers {
				if x > 1 && row%2 == 0 && d.Labels[row] == Good {
					d.Labels[row] = Bad
				}
			}
		}
		strategy, hasScore := strings.CutSuffix(c.strategy, "+score")
		o := Options{Method: c.method, Strategies: []string{strategy}, WholePoints: true}
		if hasScore {
			o.ScoreColumn = "x1"
		}
		card := mustFit(t, d, o).Models[0].Card
		if got := card.Digest()[:12]; got != c.digest {
			t.Errorf("method %d, %s on %d rows: the digest is %s, want %s", c.method, c.strategy, c.rows, got, c.digest)
		}
	}
}
