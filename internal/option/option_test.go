package option

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

type scope struct {
	AsOf time.Time `help:"the DATE"`
}

type example struct {
	scope `layout:"no"`

	ID              string    `help:"the COLUMN"`
	NoHeader        bool      `help:"no header"`
	BadDays         int       `help:"the DAYS"`
	Bad             []string  `help:"the VALUES"`
	WrittenOff      []string  `help:"a CONDITION" split:"no"`
	Special         []float64 `help:"the CODES"`
	SpecialByColumn map[string][]float64
	NoOption        string
}

func TestValuesSetAnotherStructAlike(t *testing.T) {
	given := example{
		scope: scope{time.Date(2025, 6, 30, 0, 0, 0, 0, time.UTC)}, ID: "it's", NoHeader: true, BadDays: 90,
		Bad: []string{"late, very", `"x"`}, WrittenOff: []string{"why=a,b", "lost>0"},
		Special: []float64{-9, 0.5}, SpecialByColumn: map[string][]float64{"a=b": {0, 1}, "age": {999}},
	}
	var copied example
	var flags []string
	into := Of(&copied)
	for i, o := range Of(&given) {
		for _, value := range o.Values() {
			if err := into[i].Set(value); err != nil {
				t.Fatal(err)
			}
		}
		if o.InLayout {
			flags = append(flags, o.Flags(o.Values()))
		}
	}
	if !reflect.DeepEqual(copied, given) {
		t.Errorf("got %+v", copied)
	}
	want := `--id 'it'\''s' --no-header --bad-days 90 --bad '"late, very","""x"""' --written-off why=a,b --written-off 'lost>0' ` +
		"--special=-9,0.5 --special a=b=0,1 --special age=999"
	if got := strings.Join(flags, " "); got != want {
		t.Errorf("got %s", got)
	}
}

func TestWrongValuesAreRefused(t *testing.T) {
	wrong := map[string]string{"as-of": "soon", "no-header": "perhaps", "bad-days": "0", "bad": "a,,b", "special": "x"}
	for _, o := range Of(new(example)) {
		if text, has := wrong[o.Name]; has && o.Set(text) == nil {
			t.Errorf("%s took %q", o.Name, text)
		}
		delete(wrong, o.Name)
	}
	if len(wrong) > 0 {
		t.Errorf("no options are named %v", wrong)
	}
}
