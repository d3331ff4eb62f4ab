package record

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
)

// fill gives every exported field a value that is not zero, and that no other field has.
func fill(v reflect.Value, next *int) {
	*next++
	switch v.Kind() {
	case reflect.Struct:
		if v.Type() == reflect.TypeFor[time.Time]() {
			v.Set(reflect.ValueOf(time.Date(2024, 1, *next, 0, 0, 0, 0, time.UTC)))
			return
		}
		for _, field := range v.Fields() {
			if field.CanSet() {
				fill(field, next)
			}
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0), next)
	case reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, next)
		fill(value, next)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case reflect.Uint64:
		v.SetUint(uint64(*next))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.String:
		v.SetString(strings.Repeat("x", *next))
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Float64:
		v.SetFloat(float64(*next) + 0.5)
	default:
		v.SetInt(int64(24_000 + *next)) // a plausible month too
	}
}

func TestEveryFieldOfAStateIsStored(t *testing.T) {
	var state champion.State
	fill(reflect.ValueOf(&state).Elem(), new(int))
	text, err := Encode(StateOf(state))
	if err != nil {
		t.Fatal(err)
	}
	stored, err := text.Decode("state")
	if diff := cmp.Diff(state, stored.Live()); err != nil || diff != "" {
		t.Errorf("%v; add the field to State or Arm in stored_state.go:\n%s", err, diff)
	}
}

func TestEveryStoredInputReachesTheReview(t *testing.T) {
	var stored ReviewInputs
	fill(reflect.ValueOf(&stored).Elem(), new(int))
	for field, value := range reflect.ValueOf(stored.With(champion.Tally{})).Fields() {
		// The tally is recounted, and a brief review does the same as a full one.
		if field.Name != "Tally" && field.Name != "Brief" && value.IsZero() {
			t.Errorf("champion.Inputs.%s is not stored, so a review could not be replayed", field.Name)
		}
	}
}

func TestAnUnknownKeyAsksForAnUpgrade(t *testing.T) {
	for _, text := range []JSON[State]{`{"novel":1}`, `{"policy":{"novel":1}}`, `{"arms":[{"cutoff":{"novel":1}}]}`} {
		_, err := text.Decode("state")
		if !errors.Is(err, fault.ErrConflict) || !strings.Contains(err.Error(), `"novel"`) || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}
