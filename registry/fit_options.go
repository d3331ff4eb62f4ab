package registry

import (
	"time"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
)

// FitOptions says which applications to learn from, and how.
type FitOptions struct {
	fitting.Options
	Period Period
	// DryRun fits and reports, and stores nothing.
	DryRun bool
}

// WithSpec is [fitting.Options.WithSpec], and also takes from the spec any end of the period that is open.
// [Portfolio.Fit] calls it, so only a caller with defaults of its own needs to.
func (o FitOptions) WithSpec(given func(key string) bool) (_ FitOptions, err error) {
	if o.Period, err = o.Period.withSpec(o.Spec); err != nil {
		return o, err
	}
	o.Options, err = o.Options.WithSpec(given)
	return o, err
}

// withSpec closes the period's open ends with the dates in a spec's options. The spec may be nil.
func (p Period) withSpec(spec *fitting.Spec) (_ Period, err error) {
	if spec == nil || spec.Options == nil {
		return p, nil
	}
	if from := spec.Options.From; from != "" && p.From.IsZero() {
		if p.From, err = tabular.ParseDate(from); err != nil {
			return p, fault.Invalid("%s, options, from: %w", specField, err)
		}
	}
	if to := spec.Options.To; to != "" && p.To.IsZero() {
		if p.To, err = tabular.ParseLastDay(to); err != nil {
			return p, fault.Invalid("%s, options, to: %w", specField, err)
		}
	}
	return p, nil
}

var specField = fault.Named("spec", "Spec")

// recipeOf returns the spec that redevelops a fit's first card.
func recipeOf(fit *fitting.Result, period Period) fitting.Spec {
	spec := fit.Recipe(0)
	if !period.From.IsZero() {
		spec.Options.From = day(period.From).Format(time.DateOnly)
	}
	if !period.To.IsZero() {
		spec.Options.To = day(period.To).Format(time.DateOnly)
	}
	return spec
}
