package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/registry"
)

const eventsPerPage = 50

// eventKinds are those that the log's form offers. Any other can be put in the address.
var eventKinds = []string{
	"import", "fit", "evaluate", "model", "model.approve", "model.alias", "rollout", "rollout.promote", "rollout.weights", "rollout.propose",
	"decide", "override", "outcomes", "retract", "redate", "experiment", "simulate", "settings", "layout", "token", "erase", "batch",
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

// IsFuture reports whether the day asked for comes after today.
func (f *inForceView) IsFuture() bool { return f.Snapshot.At.AddDate(0, 0, -1).After(time.Now()) }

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
