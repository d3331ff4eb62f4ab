package champion

import "time"

// Candidate estimates, from a rollout's log, a model that was never one of its arms.
type Candidate struct {
	state State
	// tally recasts each application as scored by two arms: the champion and the candidate.
	tally Tally
	// agreed holds the superseded applications up to which the candidate gave every answer that the rollout did.
	agreed map[int64]bool
}

const (
	asChampion = iota
	asCandidate
)

// NewCandidate begins an estimate against the champion of s.
func NewCandidate(s State) *Candidate { return &Candidate{state: s} }

// Add counts an application with the candidate's verdict on it, which
// [Cutoff.Approves] gives. One that the champion did not score is left out.
func (c *Candidate) Add(f Facts, approves bool) {
	if approves {
		c.add(f, approve)
	} else {
		c.add(f, decline)
	}
}

// AddScore is Add for a candidate that refers and treats flags as the rollout's arms do.
func (c *Candidate) AddScore(f Facts, cutoff Cutoff, score Score) {
	rules := c.state.Policy.verdictRules()
	c.add(f, rules.verdict(&cutoff, &score))
}

func (c *Candidate) add(f Facts, candidate verdict) {
	champion := c.state.Champion()
	if !f.Decision.ScoredBy.Has(champion) {
		return
	}
	recast := Decision{
		Approve: f.Decision.Approve, ApprovalProbability: f.Decision.ApprovalProbability,
		Refer: f.Decision.Refer, ReferralProbability: f.Decision.ReferralProbability,
		ScoredBy: only(asChampion) | only(asCandidate),
	}
	for arm, v := range [...]verdict{asChampion: c.state.Policy.Key(f).verdictOf(champion), asCandidate: candidate} {
		switch v {
		case approve:
			recast.ApprovedBy |= only(arm)
		case refer:
			recast.ReferredBy |= only(arm)
		}
	}
	f.Decision = recast
	c.tally.Add(State{Policy: c.state.Policy}, f)
}

// AddAmended is [Candidate.AddScore] for an application that is superseded, or is an amendment. It takes
// them in the order in which they were decided, each with a number and that of the one it supersedes.
func (c *Candidate) AddAmended(number, supersedes int64, f Facts, cutoff Cutoff, score Score) {
	if c.agreed == nil {
		c.agreed = map[int64]bool{}
	}
	rules := c.state.Policy.verdictRules()
	candidate := rules.verdict(&cutoff, &score)
	if f.PolicyDeclined {
		candidate = decline
	}
	agreedBefore := f.Amends == nil || c.agreed[supersedes]
	agrees := agreedBefore && candidate == f.Decision.verdicts().given()
	delete(c.agreed, supersedes)
	if f.Superseded && agrees {
		c.agreed[number] = true
	}
	if f.Amends == nil {
		c.add(f, candidate)
		return
	}
	champion := c.state.Champion()
	if !f.Amends.ScoredBy.Has(champion) {
		return
	}
	pair := func(arms ArmSet, withCandidate bool) (both ArmSet) {
		if arms.Has(champion) {
			both |= only(asChampion)
		}
		if withCandidate {
			both |= only(asCandidate)
		}
		return both
	}
	course := *f.Amends
	course.ScoredBy = pair(course.ScoredBy, true)
	course.Agreeing = pair(course.Agreeing, agrees)
	course.ApprovedBy = pair(course.ApprovedBy, agreedBefore && candidate == approve)
	course.ReferredBy = pair(course.ReferredBy, agreedBefore && candidate == refer)
	f.Amends = &course
	if !f.Repeat && !f.PolicyDeclined {
		c.tally.Add(State{Policy: c.state.Policy}, f)
	}
}

// Estimate is what the log says of a [Candidate]. Its fields mean what they do in [ArmEvidence].
type Estimate struct {
	Scored       int64    `json:"scored"`
	Matured      int64    `json:"matured"`
	ApprovalRate *float64 `json:"approval_rate"`
	BadRate      *float64 `json:"bad_rate"`
	// Unjudged is the share of the candidate's approvals and referrals that had no chance of
	// being given. Value and both lifts' estimates take the candidate to decline them.
	Unjudged      float64  `json:"unjudged"`
	Value         *float64 `json:"value"`
	ChampionValue *float64 `json:"champion_value"`
	// Lift's bounds allow for any outcome of the unjudged approvals. JudgedLift's leave them out.
	Lift       *Interval `json:"lift"`
	JudgedLift *Interval `json:"judged_lift"`
	SwapIn     SwapSet   `json:"swap_in"`
	SwapOut    SwapSet   `json:"swap_out"`
}

// Estimate returns the estimate from the months matured by date, with reports
// complete as in [Inputs]. It flatters a model that was fitted on these loans.
func (c *Candidate) Estimate(date, complete time.Time) (Estimate, error) {
	pair := State{Policy: c.state.Policy, LastReview: c.state.LastReview, Arms: []Arm{{Role: Champion}, {Role: Shadow}}}
	if err := c.state.Validate(); err != nil {
		return Estimate{}, err
	}
	cs, _, _, err := Inputs{Tally: c.tally, Date: date, Complete: complete, Revision: LatestRevision()}.read(pair)
	if err != nil {
		return Estimate{}, err
	}
	arms := cs.describe(pair)
	judged := cs.sumLifts(len(pair.Arms), asChampion)[asCandidate]
	judged.unjudged = span{}
	found := arms[asCandidate]
	return Estimate{
		Scored: found.Scored, Matured: found.Matured, ApprovalRate: found.ApprovalRate, BadRate: found.BadRate,
		Unjudged: found.Unjudged, Value: found.Value, ChampionValue: arms[asChampion].Value,
		Lift: found.Lift, JudgedLift: judged.interval(pair.Policy, 1), SwapIn: found.SwapIn, SwapOut: found.SwapOut,
	}, nil
}
