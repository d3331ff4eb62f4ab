package registry

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// Someone who is declined and applies again under a new id would get a new draw, and
// would be counted again. That favours whichever arm has less traffic. A rollout whose
// policy names a Person gives them the same draw, and counts only their first application.

var personField = fault.Named("person", "Policy.Person")

func (r readTx) checkPerson(name string) error {
	if name == "" {
		return nil
	}
	if err := checkText(personField, name, maxID); err != nil {
		return err
	}
	if scorecard.Fold(name) == "id" || scorecard.Fold(name) == "" {
		return fault.Invalid("%s is %q; name a column that stays the same when someone applies again, such as a customer number",
			personField, name)
	}
	return r.refuseProtected("the draw", []string{name})
}

// storePersonWithDecisions makes a feature of the attribute that identifies people, since a decision stores only features.
func (w writeTx) storePersonWithDecisions(name string) error {
	if name == "" {
		return nil
	}
	return w.storeWithDecisions([]string{name})
}

// personOf returns who made an application, or "" if that is blank or the rollout does not ask.
// Like any category it matches in any letter case, as an email address must.
func (rt *router) personOf(a *incomingApplication) string {
	if rt.person == absent || a.values[rt.person] == (scorecard.Value{}) {
		return ""
	}
	return scorecard.Fold(a.values[rt.person].String())
}

// drawKey returns what an application's draw is made from. An id holds no NUL, so it never equals a person's key.
func (rt *router) drawKey(a *incomingApplication) string {
	if person := rt.personOf(a); person != "" {
		return "\x00" + person
	}
	if a.amends != nil && a.amends.firstID != "" {
		return a.amends.firstID
	}
	return a.id
}

// personKey returns the key under which an application's person is looked up, or "".
// A policy decline has none: it is no evidence, so the person's next application is their first.
func (rt *router) personKey(a *incomingApplication) string {
	person := rt.personOf(a)
	if person == "" || a.policyDecline != "" {
		return ""
	}
	// Rollouts with the same seed share a secret, so the name goes in too.
	digest := sha256.Sum256(slices.Concat(rt.state.secret, []byte(rt.state.name+"\x00"+person)))
	return hex.EncodeToString(digest[:16])
}

// acquaintance is what a rollout knows of a person.
type acquaintance uint8

const (
	stranger acquaintance = iota
	// A person in an open file will count there, once that file is closed.
	inOpenFile
	appliedBefore
)

// lookUpPersons looks up which of the people the rollout has decided before. It must come before their
// decisions are added. The writer of a file has the portfolio's turn, so for it no other file is open.
func (d *decisionWriter) lookUpPersons(w writeTx, personKeys []string) error {
	personKeys = slices.DeleteFunc(personKeys, func(key string) bool { return key == "" || d.known[key] == appliedBefore })
	var inParts []string
	err := w.EachKnownPerson(personKeys, func(key string, counts bool) {
		if counts {
			d.known[key] = appliedBefore
		} else {
			inParts = append(inParts, key)
		}
	})
	if err != nil || len(inParts) == 0 || d.writesFile {
		return err
	}
	// Parts that do not count belong to a file that is under way, or else to one that failed.
	underWay, err := w.tx.IsHeld(turnName(w.Portfolio.Name))
	for _, key := range inParts {
		if underWay && d.known[key] == stranger {
			d.known[key] = inOpenFile
		}
	}
	return err
}

// addPerson marks a decision as a repeat if its person is known, and makes them known.
func (d *decisionWriter) addPerson(w writeTx, p *pendingDecision) {
	if p.personKey == "" {
		return
	}
	// An amendment that keeps a draw is a repeat only if its first application was.
	if p.row.Course == "" {
		p.row.RepeatApplicant = d.known[p.personKey] != stranger
		if d.known[p.personKey] == inOpenFile {
			return // if that file fails, they must count when it is sent again
		}
	}
	d.known[p.personKey] = appliedBefore
	w.tx.AppendPerson(p.row.Applicant, p.personKey)
}

// hidePersons takes out of a sample's data the columns that identify people, unless the
// options name them. A card could otherwise hold a person's key where no erasure reaches it.
func (p *Portfolio) hidePersons(ctx context.Context, sample *Sample, data *fitting.Dataset, options *fitting.Options) error {
	states, err := view(ctx, p, func(r readTx) ([]*rolloutState, error) {
		return decodeStates(r.States(record.After(r.Portfolio.Seq(sample.Event))))
	})
	named := append(columnsNamedIn(options), options.Exclude...)
	for _, s := range states {
		if name := s.Policy.Person; name != "" && !holdsName(named, name) {
			data.Columns = slices.DeleteFunc(data.Columns, func(c fitting.Column) bool { return holdsName([]string{name}, c.Name) })
		}
	}
	return err
}
