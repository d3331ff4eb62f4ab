package pages

import (
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

// A form is what was typed into a page's own form, and what was wrong with it.
type form struct {
	url.Values
	Problem string
}

// answer returns p, which holds the form. If err is a mistake in the request, the
// page shows it beside the form, where the visitor can correct it.
func (f *form) answer(p *page, err error) (*page, error) {
	if !fault.OfRequest(err) {
		return p, err
	}
	f.Problem, p.status = fault.Spell(err, fault.Field.Words), http.StatusBadRequest
	switch {
	case errors.Is(err, registry.ErrNotFound):
		p.status = http.StatusNotFound
	case errors.Is(err, registry.ErrConflict):
		p.status = http.StatusConflict
	}
	return p, nil
}

// date returns the zero time for an empty field.
func (f *form) date(field string) (time.Time, error) {
	if f.Get(field) == "" {
		return time.Time{}, nil
	}
	date, err := time.Parse(time.DateOnly, f.Get(field))
	if err != nil {
		return date, fault.Invalid("%s: %.40q is not a date such as 2025-03-31", field, f.Get(field))
	}
	return date, nil
}
