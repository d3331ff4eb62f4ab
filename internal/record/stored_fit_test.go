package record

import (
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scorebook/scorebook/fitting"
)

func TestEveryOptionOfAFitIsStored(t *testing.T) {
	var options fitting.Options
	fill(reflect.ValueOf(&options).Elem(), new(int))
	options.Spec.Options = nil // a fit has moved them among its own
	text, err := Encode(FitOptionsOf(options))
	if err != nil {
		t.Fatal(err)
	}
	stored, err := text.Decode("run")
	if diff := cmp.Diff(options, stored.Live()); err != nil || diff != "" {
		t.Errorf("%v; add the field to FitOptions in stored_fit.go:\n%s", err, diff)
	}
}

func TestARunWithoutAMethodIsOfRelease1(t *testing.T) {
	stored, err := JSON[FitOptions](`{"strategy":["ignore"],"encoding":"woe","holdout":0.2,"seed":1}`).Decode("run")
	if method := stored.Live().WithDefaults().Method; err != nil || method != fitting.MethodRelease1 {
		t.Errorf("got method %d (%v)", method, err)
	}
}
