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
		return fault.Invalid("%s is %q; name a column that stays the same when someone applies again, such as a customer number", personField, name)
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

// lookUpPersons looks up which of the people the rollout has decided before. It must
// come before their decisions are added.
func (d *decisionWriter) lookUpPersons(r readTx, personKeys []string) error {
	personKeys = slices.DeleteFunc(personKeys, func(key string) bool { return key == "" || d.known[key] })
	if len(personKeys) > 0 && d.known == nil {
		d.known = map[string]bool{}
	}
	return r.EachKnownPerson(personKeys, func(key string) { d.known[key] = true })
}

// lookUpPersons looks up the people of a part of a file.
func (f *fileDecider) lookUpPersons(w writeTx, rows []fileApplication) error {
	if f.router.person == absent {
		return nil
	}
	keys := make([]string, len(rows))
	for i := range rows {
		a := &rows[i].incomingApplication
		keys[i] = f.router.personKey(a)
		f.withoutPerson += int(bit(keys[i] == "" && a.policyDecline == ""))
	}
	return f.writer.lookUpPersons(w.readTx, keys)
}

// addPerson marks a decision as a repeat if its person is known, and makes them known.
func (d *decisionWriter) addPerson(w writeTx, p *pendingDecision) {
	if p.personKey == "" {
		return
	}
	p.row.RepeatApplicant = d.known[p.personKey]
	d.known[p.personKey] = true
	w.tx.AppendPerson(p.row.Applicant, p.personKey)
}

// personsReplayed recomputes which decisions were on a repeat applicant.
type personsReplayed struct {
	// knownFrom gives, by person key, the first event from which an application of theirs counted.
	knownFrom map[string]int64
	// erasedIn marks the rollouts in which an application so far has been erased.
	erasedIn map[int64]bool
}

func newPersonsReplayed() personsReplayed {
	return personsReplayed{knownFrom: map[string]int64{}, erasedIn: map[int64]bool{}}
}

// isRepeat takes a rollout's decisions in order.
func (p personsReplayed) isRepeat(rollout int64, personKey string, stored *record.Decision, timeline *record.Timeline) bool {
	if personKey == "" {
		return false
	}
	counts := timeline.From(stored.Event)
	earlier, seen := p.knownFrom[personKey]
	if !seen || counts < earlier {
		p.knownFrom[personKey] = counts
	}
	// The rows of a file that was still being written were known only to that file.
	if seen && (earlier <= stored.Event || earlier == counts) {
		return true
	}
	// Their first application may be one that has been erased, which cannot be checked.
	return stored.RepeatApplicant && p.erasedIn[rollout]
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
