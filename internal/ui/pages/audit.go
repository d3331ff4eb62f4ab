package pages

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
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
	f.Problem, p.status = fault.Spell(err, fault.Field.Flag), http.StatusBadRequest
	if errors.Is(err, registry.ErrNotFound) {
		p.status = http.StatusNotFound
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

type applicationView struct {
	form
	Story *registry.Story
	rules registry.Rules
}

func (a *applicationView) IsProtected(attribute string) bool {
	return slices.ContainsFunc(a.rules.Protected, func(name string) bool { return strings.EqualFold(name, attribute) })
}

// applicationPage takes the id from the query, where any character survives.
func applicationPage(v *visit) (*page, error) {
	a := &applicationView{form: form{Values: v.URL.Query()}}
	var err error
	if a.rules, err = v.portfolio.Rules(v.Context()); err != nil {
		return nil, err
	}
	if a.Get("id") != "" {
		a.Story, err = v.portfolio.Story(v.Context(), a.Get("id"))
	}
	return a.answer(&page{template: "application", Section: "applications", Title: "Applications", Body: a}, err)
}

// Banner says who gave the decision that stands.
func (a *applicationView) Banner() banner {
	v, routing := banner{"bad", "Declined"}, a.Story.Routing
	switch a.Story.Decision {
	case registry.Approve:
		v = banner{"good", "Approved"}
	case registry.Refer:
		v = banner{"watch", "Referred"}
	case registry.PolicyDecline:
		v.Headline += " by a policy rule"
	}
	overridden := slices.ContainsFunc(a.Story.Steps, func(s registry.Step) bool { return s.Source == "override" })
	switch {
	case overridden:
		v.Headline += " by an override"
	case routing == nil:
		v.Headline += " in the imported history"
	case routing.PolicyDecline != "":
		v.Headline += ", on every arm"
	case routing.Control:
		v.Headline += " in the control group, regardless of score"
	default:
		v.Headline += " by " + routing.Model + " with a score of " + points(routing.Score)
	}
	return v
}

const eventsPerPage = 50

// eventKinds are those that the log's form offers. Any other can be put in the address.
var eventKinds = []string{
	"import", "fit", "evaluate", "model", "model.approve", "model.alias", "rollout", "rollout.promote", "rollout.weights", "rollout.propose",
	"decide", "override", "outcomes", "retract", "redate", "experiment", "simulate", "settings", "token", "erase",
}

type logView struct {
	form
	Kinds  []string
	Events []registry.Event
	// Newest and Older are the addresses of other pages under the same filter, where there are any.
	Newest, Older string
}

func logPage(v *visit) (*page, error) {
	l := &logView{form: form{Values: v.URL.Query()}, Kinds: eventKinds}
	if kind := l.Get("kind"); kind != "" && !slices.Contains(l.Kinds, kind) {
		l.Kinds = append([]string{kind}, l.Kinds...)
	}
	err := l.load(v)
	return l.answer(&page{template: "log", Section: "log", Title: "Audit log", Body: l}, err)
}

func (l *logView) load(v *visit) (err error) {
	field := func(name string) string { return strings.TrimSpace(l.Get(name)) }
	filter := registry.LogFilter{Search: field("search"), Kind: field("kind"), Actor: field("actor"), Subject: field("subject"),
		Clock: registry.Clock(field("clock")), Limit: eventsPerPage + 1}
	if filter.Before, err = strconv.ParseInt(cmp.Or(field("before"), "0"), 10, 64); err != nil {
		return fault.Invalid("before: %.40q is not the number of an event", field("before"))
	}
	if filter.Period.From, err = l.date("from"); err != nil {
		return err
	}
	if filter.Period.To, err = l.date("to"); err != nil {
		return err
	}
	if l.Events, err = v.portfolio.Log(v.Context(), filter); err != nil {
		return err
	}
	slices.Reverse(l.Events)
	query, address := v.URL.Query(), links{portfolio: v.portfolio.Name()}.address("log")+"?"
	query.Del("before")
	if filter.Before > 0 {
		l.Newest = address + query.Encode()
	}
	if len(l.Events) > eventsPerPage {
		l.Events = l.Events[:eventsPerPage]
		query.Set("before", strconv.FormatInt(l.Events[eventsPerPage-1].Number, 10))
		l.Older = address + query.Encode()
	}
	return nil
}

type inForceView struct {
	form
	Snapshot *registry.Snapshot
}

// inForcePage shows the end of a day, in UTC: by default today.
func inForcePage(v *visit) (*page, error) {
	f := &inForceView{form: form{Values: v.URL.Query()}}
	f.Set("date", cmp.Or(f.Get("date"), time.Now().UTC().Format(time.DateOnly)))
	day, err := f.date("date")
	if err == nil {
		f.Snapshot, err = v.portfolio.At(v.Context(), day.AddDate(0, 0, 1).Add(-time.Microsecond), registry.Clock(f.Get("clock")))
	}
	return f.answer(&page{template: "in-force", Section: "in-force", Title: "In force on a date", Body: f}, err)
}
