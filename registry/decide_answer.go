package registry

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/internal/tabular"
	"github.com/scorebook/scorebook/scorecard"
)

// Decision is a rollout's answer to an application.
type Decision struct {
	ID string `json:"id"`
	// Model is the version drawn, whose score and p_bad these are.
	Model string `json:"model"`
	// Decision is the first answer, and never changes. See Standing.
	Decision Verdict `json:"decision"`
	Score    float64 `json:"score"`
	PBad     float64 `json:"p_bad"`
	// NotScored marks a policy decline that came without the model's features. Its Score and PBad are 0, and mean nothing.
	NotScored bool `json:"not_scored,omitempty"`
	// Reasons are given for a decline or a referral.
	Reasons []string `json:"reasons"`
	Flags   []string `json:"flags"`
	// ArmProbability is the chance that this arm was drawn, and
	// ApprovalProbability the chance, before the draw, of an approval.
	// For an amendment, that is the chance of the earlier answers and then an approval.
	ArmProbability      float64 `json:"arm_probability"`
	ApprovalProbability float64 `json:"approval_probability"`
	// Standing is what stands after any overrides or amendment. Where an override has declined the
	// application, StandingReasons are the reasons for the applicant.
	Standing        Verdict  `json:"standing_decision"`
	StandingReasons []string `json:"standing_reasons,omitempty"`
	// Supersedes is the id of the application that this one amends, and SupersededBy that of its own amendment.
	Supersedes   string `json:"supersedes,omitempty"`
	SupersededBy string `json:"superseded_by,omitempty"`
}

// The flags that a rollout adds to those of a card.
const (
	controlFlag       = "control group: approved regardless of score"
	policyDeclineFlag = "policy decline: declined regardless of score"
	notScoredFlag     = "not scored: the model's features were not sent"
)

// maxReasons is the most that a decision gives, as on a card.
const maxReasons = 4

// explain returns the verdict on a routed application, with its reasons and flags.
func (rt *router) explain(a *incomingApplication, route *champion.Decision) (verdict Verdict, reasons, flags []string) {
	drawn := rt.arms[route.Arm]
	switch {
	case a.policyDecline != "" && !route.ScoredBy.Has(route.Arm):
		return PolicyDecline, []string{a.policyDecline}, []string{policyDeclineFlag, notScoredFlag}
	case a.policyDecline != "":
		return PolicyDecline, []string{a.policyDecline}, []string{policyDeclineFlag}
	case route.Control:
		return Approve, nil, append(drawn.Flags(drawn.values), controlFlag)
	case route.Approve:
		return Approve, nil, drawn.Flags(drawn.values)
	case route.Refer:
		verdict = Refer
	default:
		verdict = Decline
	}
	reasons = drawn.reasons(a.values)
	if score := rt.scores[route.Arm]; score.Flagged && !score.Ineligible {
		// The flag decided. The card's reasons follow only if the score fell short too.
		if rt.state.Arms[route.Arm].Cutoff.Approves(score, rt.state.Policy.BreakEven()) || reasons[0] == scorecard.NoShortfall {
			reasons = nil
		}
		reasons = slices.Insert(reasons[:min(len(reasons), maxReasons-1)], 0, rt.flagReason(drawn))
	}
	return verdict, reasons, drawn.Flags(drawn.values)
}

// flagReason tells an applicant which of their values a card could not use.
func (rt *router) flagReason(card *binding) string {
	const mostNamed = 5
	var names []string
	for i, value := range card.values {
		if card.Flag(i, value) == "" {
			continue
		}
		for _, name := range rt.features.names(card.positionsOf(i)) {
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	reason := "Information is missing or was not recognised: " + strings.Join(names[:min(len(names), mostNamed)], ", ")
	if len(names) > mostNamed {
		reason += fmt.Sprintf(" and %d more", len(names)-mostNamed)
	}
	return reason
}

// policyReason checks the reason for a policy decline. It returns "" for a blank one.
func policyReason(text string) (string, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return "", nil
	}
	// A column of true and false would otherwise decline everyone. So would a client that sends "NA" for none.
	if tabular.IsMissing(text) || slices.Contains([]string{"0", "0.0", "false", "no", "n", "none"}, strings.ToLower(text)) {
		return "", fault.Invalid("%q is not a reason for a policy decline; leave it blank where no rule declines", text)
	}
	return text, checkText("the reason for a policy decline", text, maxText)
}

func answerOf(d *record.Decision, id string, s *rolloutState, reasons, flags []string) Decision {
	verdict := Verdict(d.Verdict).answer()
	return Decision{
		ID:                  id,
		Model:               s.Arms[d.Arm].Model,
		Decision:            verdict,
		Score:               d.Score,
		PBad:                d.PBad,
		NotScored:           !d.ScoredBy.Has(d.Arm),
		Reasons:             orEmpty(reasons),
		Flags:               orEmpty(flags),
		ArmProbability:      d.ArmProbability,
		ApprovalProbability: d.ApprovalProbability,
		Standing:            verdict,
	}
}

// storedAnswer returns a decision that a rollout made, as it was first given, with what stands now.
func (r readTx) storedAnswer(a *applicationRecord, states stateCache) (Decision, error) {
	d := a.first()
	s, err := states.get(r, d.State)
	if err != nil {
		return Decision{}, err
	}
	if d.Arm < 0 || d.Arm >= len(s.Arms) {
		return Decision{}, record.ErrDamaged
	}
	reasons, err := d.Reasons.Decode("decision")
	if err != nil {
		return Decision{}, err
	}
	flags, err := d.Flags.Decode("decision")
	if err != nil {
		return Decision{}, err
	}
	answer := answerOf(d, a.ID, s, reasons, flags)
	answer.Standing = a.verdict().answer()
	if answer.StandingReasons, err = a.overrideReasons(); err != nil {
		return Decision{}, err
	}
	if d.Supersedes != 0 {
		if answer.Supersedes, err = r.IDOf(d.Supersedes); err != nil {
			return Decision{}, err
		}
	}
	if answer.Standing != Superseded {
		return answer, nil
	}
	amendment, err := r.AmendmentOf(a.Seq)
	if err != nil {
		return Decision{}, err
	}
	answer.SupersededBy, err = r.IDOf(amendment)
	return answer, err
}
