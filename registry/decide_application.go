package registry

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Application is a request for credit.
type Application struct {
	ID string
	// Date is its business time. Zero means that of the write.
	Date time.Time
	// Attributes go by feature name, in any letter case. Every feature that a live arm
	// uses must be there, if only as the zero Value. Text is read as a file's cell is.
	// A name that is no feature of the portfolio is ignored, unless Keep has it.
	Attributes map[string]scorecard.Value
	// PolicyDecline, if not blank, is the reason for which the lender's own rules have
	// declined the application. A rollout then declines it on every arm, and needs none
	// of its attributes. The reason is never erased, so keep personal details out of it.
	PolicyDecline string
	// Supersedes, if not blank, is the id of an earlier application that this one amends, as when
	// verified income differs from stated income. The amendment keeps that one's draw, and takes its place.
	Supersedes string
	// Keep names attributes to store even though they are no features of the portfolio yet.
	// Each becomes a feature, whose type is that of its first value: a number, an ISO date or else a category.
	Keep []string
}

// incomingApplication is an application as a router takes it.
type incomingApplication struct {
	id   string
	date time.Time
	// values goes by feature. So does given, which marks those that were sent and could be read, if only as missing.
	values []scorecard.Value
	given  []bool
	// unreadable has the values that could not be read. They refuse the application only if a live arm needs one.
	unreadable []unreadableValue
	// policyDecline is the lender's own reason to decline it, or "".
	policyDecline string
	// supersedes is the id of the application that it amends, or "". Amends is set once that one has been looked up.
	supersedes string
	amends     *amendment
}

type unreadableValue struct {
	position int
	cause    error
}

// readApplication reads the one at a place in a call, counted from 1. Without a date it takes that of the write.
// It gives ignore the name of each attribute that has a value and is no feature.
func (s *schema) readApplication(sent *Application, place int, at time.Time, ignore func(name string)) (incomingApplication, error) {
	a := incomingApplication{id: strings.TrimSpace(sent.ID), date: cmp.Or(sent.Date, at), supersedes: strings.TrimSpace(sent.Supersedes)}
	err := cmp.Or(checkID(a.id), checkNotFarAhead("the date", a.date, at))
	if err != nil {
		return a, fmt.Errorf("application %d: %w", place, err)
	}
	a.policyDecline, err = policyReason(sent.PolicyDecline)
	if err := cmp.Or(err, a.checkSupersedes()); err != nil {
		return a, fmt.Errorf("application %q: %w", a.id, err)
	}
	a.values = make([]scorecard.Value, len(s.features))
	a.given = make([]bool, len(s.features))
	for name, value := range sent.Attributes {
		position := s.typedPosition(name)
		if position == absent {
			if !value.IsMissing() {
				ignore(name)
			}
			continue
		}
		read, err := s.features[position].read(value)
		if a.given[position] {
			err = errors.New("it is given twice, in different letter case")
		}
		if err != nil {
			cause := fault.Invalid("application %q, attribute %q: %w", a.id, s.features[position].name, err)
			a.unreadable = append(a.unreadable, unreadableValue{position, cause})
		}
		a.values[position] = read
		a.given[position] = true
	}
	a.dropUnreadable()
	return a, nil
}

// typedPosition is [schema.position] for a feature that has a type, and so can be stored.
func (s *schema) typedPosition(name string) int {
	position, known := s.byName[name] // most callers send the folded name, which saves folding it
	if !known {
		position = s.position(name)
	}
	if position == absent || s.features[position].format.Type == "" {
		return absent
	}
	return position
}

// dropUnreadable takes the values that could not be read as not sent.
func (a *incomingApplication) dropUnreadable() {
	for _, u := range a.unreadable {
		a.values[u.position] = scorecard.Value{}
		a.given[u.position] = false
	}
}

func (a *incomingApplication) checkSupersedes() error {
	if a.supersedes == a.id {
		return fault.Invalid("an application cannot supersede itself; give the amendment a new id")
	}
	return checkText("the id that it supersedes", a.supersedes, maxID)
}

// maxKeptFeatures is the most features that a portfolio may come to have through [Application].Keep.
const maxKeptFeatures = 2000

var keepAttributeField = fault.Named("keep", "Application.Keep")

// eachNewFeature visits the attributes that applications ask to keep, and that have a value and no feature yet.
func (s *schema) eachNewFeature(applications []Application, visit func(name string, value scorecard.Value) error) error {
	for i := range applications {
		wanted := map[string]bool{}
		for _, name := range applications[i].Keep {
			if s.typedPosition(name) == absent {
				wanted[scorecard.Fold(name)] = true
			}
		}
		if len(wanted) == 0 {
			continue
		}
		attributes := applications[i].Attributes
		for _, name := range slices.Sorted(maps.Keys(attributes)) {
			if !wanted[scorecard.Fold(name)] || isBlank(attributes[name]) {
				continue
			}
			if err := visit(strings.TrimSpace(name), attributes[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

func isBlank(value scorecard.Value) bool {
	return value.IsMissing() || tabular.IsMissing(strings.TrimSpace(value.String()))
}

// wouldGrow reports whether applications ask to keep an attribute that is no feature yet.
func (s *schema) wouldGrow(applications []Application) (grows bool) {
	_ = s.eachNewFeature(applications, func(string, scorecard.Value) error {
		grows = true
		return nil
	})
	return grows
}

// keep adds the features that applications ask to keep.
func (s *schema) keep(applications []Application) error {
	return s.eachNewFeature(applications, func(name string, value scorecard.Value) error {
		const what = "the name of an attribute to keep"
		if err := cmp.Or(checkNotBlank(what, name), checkText(what, name, maxID)); err != nil {
			return err
		}
		if len(s.features) >= maxKeptFeatures {
			return fault.Invalid("the portfolio has %d features, so %s adds no more; leave %q out of it",
				len(s.features), keepAttributeField, name)
		}
		position := s.ensure(name)
		s.features[position].learn(tabular.Format{Type: typeOf(value)})
		return nil
	})
}

// typeOf takes text that looks like a number for a category, since it may be a code such as 01234.
func typeOf(value scorecard.Value) scorecard.Type {
	if _, isNumber := value.Float(); isNumber {
		return scorecard.Numeric
	}
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if _, err := time.Parse(layout, strings.TrimSpace(value.String())); err == nil {
			return scorecard.Date
		}
	}
	return scorecard.Categorical
}
