package attributes

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestNumbersOfEveryLengthReadAsStrconvReadsThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100_000 {
		digits := float64(random.Int64N(int64(math.Pow10(1+random.IntN(17))))) * float64(1-2*random.IntN(2))
		text := string(AppendNumber(nil, digits/math.Pow10(random.IntN(12)-2)))
		want, _ := strconv.ParseFloat(text, 64)
		for _, after := range []string{"}", "]", `,"é":1.5}`, ",1234567890]"} {
			if got, length, ok := decodeNumber(text + after); got != want || length != len(text) || !ok {
				t.Fatalf("%s%s is read as %v, of length %d (%t)", text, after, got, length, ok)
			}
		}
	}
}

func TestArraysOfScoresAndReasons(t *testing.T) {
	if got := fmt.Sprint(AppendNumbers(nil, "[612.25,null,-3,1e-07]"), AppendNumbers(nil, "[]"), AppendNumbers(nil, "[1,x]")); got != "[612.25 NaN -3 1e-07] [] []" {
		t.Errorf("the scores are %s", got)
	}
	got, err := AppendStrings(nil, `["debt, \"high\"","a \u003c b",""]`)
	if want := []string{`debt, "high"`, "a < b", ""}; err != nil || !slices.Equal(got, want) {
		t.Errorf("the reasons are %q (%v), want %q", got, err, want)
	}
}
