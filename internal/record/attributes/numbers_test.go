package attributes

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/scorebook/scorebook/scorecard"
)

func TestNumbersOfEveryLengthReadAsStrconvReadsThem(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var codec Codec
	for _, name := range []string{"a", "monthly_income", "monthly_outlay", "b"} {
		codec.Add(name, scorecard.Numeric)
	}
	values := make([]scorecard.Value, 4)
	for range 100_000 {
		digits := float64(random.Int64N(int64(math.Pow10(1+random.IntN(17))))) * float64(1-2*random.IntN(2))
		text := string(AppendNumber(nil, digits/math.Pow10(random.IntN(12)-2)))
		want, _ := strconv.ParseFloat(text, 64)
		for _, after := range []string{"}", "]", `,"é":1.5}`, ",1234567890]"} {
			if got, length, ok := decodeNumber(text + after); got != want || length != len(text) || !ok {
				t.Fatalf("%s%s is read as %v, of length %d (%t)", text, after, got, length, ok)
			}
		}
		// The second feature is absent, and its name starts as the third's does.
		object := fmt.Sprintf(`{"a":%[1]s,"monthly_outlay":%[1]s,"b":%[1]s}`, text)
		number := scorecard.Number(want)
		if err := codec.Decode(object, values); err != nil || !slices.Equal(values, []scorecard.Value{number, {}, number, number}) {
			t.Fatalf("%s is read as %v (%v)", object, values, err)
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

func BenchmarkDecode(b *testing.B) {
	var codec Codec
	values := make([]scorecard.Value, 20)
	for j := range values {
		codec.Add(fmt.Sprint("x", j+1), scorecard.Numeric)
	}
	random, texts := rand.New(rand.NewPCG(1, 2)), make([]string, 4096) // too many for branches to be learnt
	for i := range texts {
		for j := range values {
			values[j] = scorecard.Number(math.Round(1e4*random.NormFloat64()) / 1e4)
		}
		texts[i] = string(codec.Append(nil, values))
	}
	for i := 0; b.Loop(); i++ {
		if err := codec.Decode(texts[i%len(texts)], values); err != nil {
			b.Fatal(err)
		}
	}
}
