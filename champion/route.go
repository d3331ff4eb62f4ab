package champion

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/scorebook/scorebook/internal/fault"
)

// Score is what one arm's model says of an application.
type Score struct {
	Points float64 `json:"score"`
	PBad   float64 `json:"p_bad"`
	// BandPBad is the p_bad at Points plus the policy's ReferBand. It is needed only if there is a band.
	BandPBad float64 `json:"-"`
	// Flagged says that the model scored a value by rule; see [FlagRule].
	Flagged bool `json:"-"`
	// Ineligible says that the application must not be approved, even by the control
	// group: a policy rule has declined it, or the model could not score it.
	Ineligible bool `json:"-"`
	// Unscored says that the model gave no score at all, and the other fields are zero. The arm is then left out of
	// the decision's ScoredBy. That passes a shadow over, and makes an arm with traffic decline.
	Unscored bool `json:"-"`
}

// Decision is the rollout's answer to an application.
type Decision struct {
	// Draw picks the arm and ControlDraw the control group. Both lie in [0, 1).
	Draw        float64 `json:"draw"`
	ControlDraw float64 `json:"control_draw"`
	// Arm is the position of the arm drawn. One is drawn in the control group too.
	Arm     int  `json:"arm"`
	Control bool `json:"control"`
	Approve bool `json:"approve"`
	// Refer leaves the decision to a person. With neither Approve nor Refer, it is a decline.
	Refer bool `json:"refer,omitempty"`
	// ArmProbability is the weight of the arm drawn.
	ArmProbability float64 `json:"arm_probability"`
	// ApprovalProbability is the chance, before the draw, of an approval: the
	// weight of the arms that approve, mixed with the control share.
	ApprovalProbability float64 `json:"approval_probability"`
	ScoredBy            ArmSet  `json:"scored_by"`
	ApprovedBy          ArmSet  `json:"approved_by"`
	// ReferralProbability is the chance, before the draw, of a referral.
	ReferralProbability float64 `json:"referral_probability,omitempty"`
	ReferredBy          ArmSet  `json:"referred_by,omitempty"`
}

// Route decides an application. Scores has one entry for each arm, by position;
// those outside [State.Scored] are ignored.
//
// With h = HMAC-SHA-256(secret, the bytes of applicationID), Draw is the first
// 53 bits of h[0:8], big-endian, over 2^53, and ControlDraw likewise of h[8:16].
// The arm is the first, by position, at which the running sum of the weights
// exceeds Draw. An application within the control group's risk cap is in that
// group if ControlDraw is below the control share, unless an arm with traffic bars
// it from approval because it is flagged or ineligible.
func (s State) Route(secret []byte, applicationID string, scores []Score) (Decision, error) {
	var r router
	if err := r.prepareFor(&s, applicationID, scores); err != nil {
		return Decision{}, err
	}
	if len(secret) == 0 {
		return Decision{}, fault.Invalid("the rollout's secret is empty, so its draws could be guessed; give 32 random bytes")
	}
	draw, controlDraw := draws(secret, applicationID)
	return r.decide(draw, controlDraw, scores), nil
}

// prepareFor is prepare for a state and scores that have yet to be checked.
func (r *router) prepareFor(s *State, applicationID string, scores []Score) error {
	switch {
	case s.Status == Stopped:
		return errStopped()
	case s.Champion() < 0 || len(s.Arms) > MaxArms:
		return s.Validate()
	case len(scores) != len(s.Arms):
		return fault.Invalid("%d scores were given for %d arms; give one for each position", len(scores), len(s.Arms))
	}
	r.prepare(s)
	if r.total != units {
		return fault.Invalid("the weights add up to %v; they must add up to 1", fromUnits(r.total))
	}
	for i := range r.scored.all() {
		if !scores[i].valid() {
			return fault.Invalid("%s gave application %q the score %v and p_bad %v; they must be a number and a probability",
				s.Arms[i].Model, applicationID, scores[i].Points, scores[i].PBad)
		}
	}
	return nil
}

func (s Score) valid() bool { return s.PBad >= 0 && s.PBad <= 1 && !math.IsNaN(s.Points) }

// A router holds what every decision under one State needs.
type router struct {
	arms                []Arm
	scored              ArmSet
	shares              [MaxArms]int16
	total, champion     int
	rules               verdictRules
	control, controlCap float64
}

func (r *router) prepare(s *State) {
	*r = router{arms: s.Arms, scored: s.Scored(), champion: s.Champion(), rules: s.Policy.verdictRules()}
	for i := range r.scored.all() {
		share := toUnits(s.Arms[i].Weight)
		r.shares[i], r.total = int16(share), r.total+share
	}
	if s.Status == Running {
		r.control, r.controlCap = s.Policy.Control, cmp.Or(s.Policy.ControlMaxPBad, 1)
	}
}

func (r *router) decide(draw, controlDraw float64, scores []Score) Decision {
	d := Decision{Draw: draw, ControlDraw: controlDraw, ScoredBy: r.scored}
	point, passed := int(draw*units), 0
	approving, referring, barred := 0, 0, false
	for i := range r.scored.all() {
		share := int(r.shares[i])
		if scores[i].Unscored {
			d.ScoredBy &^= only(i)
		}
		switch r.rules.verdict(&r.arms[i].Cutoff, &scores[i]) {
		case approve:
			d.ApprovedBy |= only(i)
			approving += share
		case refer:
			d.ReferredBy |= only(i)
			referring += share
		}
		barred = barred || share > 0 && r.rules.bars(&scores[i])
		if passed <= point {
			d.Arm = i
		}
		passed += share
	}
	d.ArmProbability, d.ApprovalProbability = fromUnits(int(r.shares[d.Arm])), fromUnits(approving)
	d.ReferralProbability = fromUnits(referring)
	if r.control > 0 && !barred && atMost(scores[r.champion].PBad, r.controlCap) {
		d.Control = controlDraw < r.control
		// The conversion forbids a fused multiply-add, so every processor logs the same bits.
		d.ApprovalProbability += float64(r.control * fromUnits(units-approving))
		d.ReferralProbability *= 1 - r.control
	}
	d.Approve = d.Control || d.ApprovedBy.Has(d.Arm)
	d.Refer = !d.Control && d.ReferredBy.Has(d.Arm)
	return d
}

// draws computes HMAC (RFC 2104) on the stack, where crypto/hmac would allocate
// two hash states for each application.
func draws(secret []byte, applicationID string) (arm, control float64) {
	var key [sha256.BlockSize]byte
	if len(secret) > len(key) {
		digest := sha256.Sum256(secret)
		secret = digest[:]
	}
	copy(key[:], secret)
	var inner [3 * sha256.BlockSize]byte
	var outer [sha256.BlockSize + sha256.Size]byte
	for i := 0; i < len(key); i += 8 {
		word := binary.LittleEndian.Uint64(key[i:])
		binary.LittleEndian.PutUint64(inner[i:], word^0x3636363636363636)
		binary.LittleEndian.PutUint64(outer[i:], word^0x5c5c5c5c5c5c5c5c)
	}
	digest := sha256.Sum256(append(inner[:len(key)], applicationID...))
	copy(outer[len(key):], digest[:])
	digest = sha256.Sum256(outer[:])
	return fraction(digest[:8]), fraction(digest[8:16])
}

func fraction(b []byte) float64 { return float64(binary.BigEndian.Uint64(b)>>11) / (1 << 53) }
