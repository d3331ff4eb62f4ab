package registry

import (
	"cmp"
	"fmt"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// requestCheck holds the applications of one call or file against the record, and against
// each other. It writes nothing, so a refusal leaves no trace.
type requestCheck struct {
	// role is the caller's, if the caller holds a token.
	role Role
	// supersedes gives, by the id of each new amendment so far, the id that it supersedes. AmendedBy is the reverse.
	supersedes, amendedBy map[string]string
}

// addAmendment takes a new amendment, with the application that it supersedes. That is nil if its id is unknown.
func (c *requestCheck) addAmendment(r readTx, a *incomingApplication, earlier *applicationRecord) error {
	if other, taken := c.amendedBy[a.supersedes]; taken {
		return alreadySuperseded(a.supersedes, other)
	}
	if err := r.checkAmendable(a.supersedes, earlier); err != nil {
		return err
	}
	if c.supersedes == nil {
		c.supersedes = map[string]string{}
		c.amendedBy = map[string]string{}
	}
	c.supersedes[a.id] = a.supersedes
	c.amendedBy[a.supersedes] = a.id
	return nil
}

// asItStands brings an answer up to date, if the same request amends its application.
func (c *requestCheck) asItStands(answer Decision) Decision {
	if amendment, amended := c.amendedBy[answer.ID]; amended {
		answer.Standing = Superseded
		answer.StandingReasons = nil
		answer.SupersededBy = amendment
	}
	return answer
}

// A mismatch is how an application differs from the one that has its id already.
type mismatch struct {
	// what names the part that differs, and advice follows the id in the refusal.
	what, advice string
	// discreet is set if the advice tells next to nothing of the stored application.
	discreet bool
}

const sendAsAmendment = "send it again exactly as it was, or send the change under a new id that supersedes this one"

// refusal withholds from an originator, who may read nothing, whatever would help to guess what is stored.
func (c *requestCheck) refusal(id string, m *mismatch) error {
	advice := m.advice
	if c.role == Originator && !m.discreet {
		advice = "is on record for another application; " + sendAsAmendment
	}
	return fault.WithCode(fault.CodeIDConflict, fault.Conflict("id %q %s", id, advice))
}

// compare returns nil if an application, as [router.describe] gave it, repeats the original with its id.
// An original without a seq came earlier in the same request.
func (c *requestCheck) compare(r readTx, features *schema, a *incomingApplication, sent *pendingDecision,
	original *applicationRecord,
) (*mismatch, error) {
	first := original.first()
	if !first.Routed() {
		return &mismatch{what: "source", advice: "belongs to an imported application; give a new application a new id"}, nil
	}
	const policy = "policy decline"
	byPolicy := Verdict(first.Verdict) == PolicyDecline
	switch {
	case a.policyDecline != "" && !byPolicy:
		return &mismatch{what: policy,
			advice: "was already decided without a policy decline; to decline it now, use an override or an amendment"}, nil
	case byPolicy && a.policyDecline == "":
		return &mismatch{what: policy, advice: "was already declined by policy; " + sendAsAmendment}, nil
	case byPolicy && first.Reasons != sent.row.Reasons:
		// A policy decline needs no attributes, so without this an id alone would fetch its stored reason.
		return &mismatch{what: policy, advice: "was already declined by policy for another reason; " + sendAsAmendment}, nil
	}
	found, err := r.differingAttribute(features, a, sent, &original.Applicant)
	if found != nil || err != nil {
		return found, err
	}
	return c.compareSupersedes(r, a, original)
}

func (c *requestCheck) compareSupersedes(r readTx, a *incomingApplication, original *applicationRecord) (*mismatch, error) {
	supersedes := c.supersedes[a.id]
	if seq := original.first().Supersedes; seq != 0 {
		id, err := r.IDOf(seq)
		if err != nil {
			return nil, err
		}
		supersedes = cmp.Or(id, a.supersedes) // an erased id cannot be compared
	}
	if supersedes == a.supersedes {
		return nil, nil
	}
	advice := fmt.Sprintf("was already decided as an amendment of %q; %s", supersedes, sendAsAmendment)
	if supersedes == "" {
		advice = "was already decided, and not as an amendment; give the amendment a new id"
	}
	return &mismatch{what: "id that it supersedes", advice: advice}, nil
}

// differingAttribute names an attribute in which an application differs from the stored one. Naming the first
// of several would let them be guessed one at a time, so the mismatch is discreet only if there is no other.
func (r readTx) differingAttribute(features *schema, a *incomingApplication, sent *pendingDecision,
	stored *record.Applicant,
) (*mismatch, error) {
	name, err := r.differingFeature(features, stored, sent.applicant.Attributes)
	if err != nil || name == "" {
		return nil, err
	}
	codec, position := features.codec(), features.position(name)
	values := make([]scorecard.Value, len(features.features))
	if err := codec.Decode(stored.Attributes, values); err != nil {
		return nil, err
	}
	storedValue := values[position]
	copy(values, a.values)
	values[position] = storedValue
	another, err := r.differingFeature(features, stored, string(codec.Append(nil, values)))
	advice := fmt.Sprintf("was already decided with another %q; %s", name, sendAsAmendment)
	return &mismatch{what: name, advice: advice, discreet: another == ""}, err
}
