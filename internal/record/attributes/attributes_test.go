package attributes

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/scorebook/scorebook/scorecard"
)

func TestValuesSurviveAndAnyJSONParserAgrees(t *testing.T) {
	decimals := rapid.Custom(func(t *rapid.T) float64 {
		return float64(rapid.Int64Range(-1e16, 1e16).Draw(t, "digits")) / powersOfTen[rapid.IntRange(0, 15).Draw(t, "decimals")]
	})
	rapid.Check(t, func(t *rapid.T) {
		var codec Codec
		var values []scorecard.Value
		names := rapid.SliceOfDistinct(rapid.String(), rapid.ID).Draw(t, "names")
		for _, name := range names {
			featureType := rapid.SampledFrom([]scorecard.Type{scorecard.Numeric, scorecard.Categorical, scorecard.Date, ""}).Draw(t, "type")
			codec.Add(name, featureType)
			values = append(values, map[scorecard.Type]scorecard.Value{
				scorecard.Numeric:     scorecard.Number(rapid.OneOf(rapid.Float64(), decimals).Draw(t, "number")),
				scorecard.Categorical: scorecard.Category(rapid.String().Draw(t, "category")),
				scorecard.Date:        scorecard.Number(float64(rapid.SampledFrom([]int64{1, 86400}).Draw(t, "unit") * rapid.Int64Range(-25000, 80000).Draw(t, "date"))),
			}[featureType])
		}
		text, decoded := codec.Append(nil, values), make([]scorecard.Value, len(values))
		if err := codec.Decode(string(text), decoded); err != nil || !slices.Equal(decoded, values) {
			t.Fatalf("%s reads back as %v: %v", text, decoded, err)
		}
		var parsed map[string]scorecard.Value
		if err := json.Unmarshal(text, &parsed); err != nil {
			t.Fatal(err)
		}
		for i, name := range names {
			if codec.features[i].featureType != scorecard.Date && parsed[name] != values[i] {
				t.Fatalf("encoding/json reads %q in %s as %v", name, text, parsed[name])
			}
		}
	})
}

func FuzzDecodeAgreesWithJSONOrFails(f *testing.F) {
	for _, seed := range []string{`{"n":-1.25,"c":"a\"b"}`, `{"n":1e-9}`, `{}`, `{"n":`, `{"c":"\`, `{"c":"x","n":1}`, `{"n":-}`} {
		f.Add(seed)
	}
	var codec Codec
	codec.Add("n", scorecard.Numeric)
	codec.Add("c", scorecard.Categorical)
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "")
		values, parsed := make([]scorecard.Value, 2), map[string]scorecard.Value{}
		if codec.Decode(text, values) == nil && json.Unmarshal([]byte(text), &parsed) == nil && (parsed["n"] != values[0] || parsed["c"] != values[1]) {
			t.Errorf("%s reads as %v, and encoding/json gives %v", text, values, parsed)
		}
	})
}
