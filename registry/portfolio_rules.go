package registry

import (
	"context"
	"slices"
	"strings"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// FourEyes says what a second person must sign off.
type FourEyes string

// The levels of the four-eyes rule. Each includes the one before.
const (
	FourEyesOff FourEyes = "off"
	// FourEyesOn lets a version go live only once someone other than its author has approved it.
	FourEyesOn FourEyes = "on"
	// FourEyesStrict makes any change that could approve more people, or that moves
	// traffic by hand, wait as a [Proposal]. So does any loosening of the rules themselves.
	FourEyesStrict FourEyes = "strict"
)

var fourEyesLevels = []FourEyes{FourEyesOff, FourEyesOn, FourEyesStrict}

// The names of the settings. The values "true" and "false" of the first stand for on and off.
const settingFourEyes, settingProtected = "four-eyes", "protected"

// Rules is how a portfolio is governed.
type Rules struct {
	FourEyes FourEyes `json:"four_eyes_rule"`
	// Protected names the attributes that are stored for [Portfolio.Fairness], and that no model may use.
	Protected []string `json:"protected"`
	// Waiting is a change to these rules that needs a second person.
	Waiting *Proposal `json:"waiting,omitempty"`
	// Warnings name each live card that uses a protected attribute, among other things.
	Warnings []string `json:"warnings"`
}

// RulesChange sets some of a portfolio's rules. A zero field leaves its rule as it is.
type RulesChange struct {
	FourEyes FourEyes
	// Protected replaces the list. One that is empty, and not nil, protects nothing.
	Protected []string
	// LooseningWaits asks for a second person even outside the strict rule, if the change loosens anything.
	LooseningWaits bool
}

var (
	fourEyesField  = fault.Named("four-eyes", "RulesChange.FourEyes")
	protectedField = fault.Named("protected", "RulesChange.Protected")
)

// Rules returns the rules in force.
func (p *Portfolio) Rules(ctx context.Context) (Rules, error) {
	return view(ctx, p, readTx.describeRules)
}

// SetRules changes the rules, and returns those then in force. Under the strict rule, a change
// that lowers the level or ends an attribute's protection only waits for [Portfolio.ApproveRules].
// Versions that are live already stay so.
func (p *Portfolio) SetRules(ctx context.Context, by By, change RulesChange) (rules Rules, err error) {
	if change.FourEyes == "" && change.Protected == nil {
		return rules, fault.Invalid("that sets no rule; give %s or %s", fourEyesField, protectedField)
	}
	if change.FourEyes != "" && !slices.Contains(fourEyesLevels, change.FourEyes) {
		return rules, fault.Invalid("%s is off, on or strict, not %.40q", fourEyesField, change.FourEyes)
	}
	err = p.create(ctx, by, func(w writeTx) error {
		before, err := w.rulesAt(record.Present)
		if err != nil {
			return err
		}
		unseen, err := w.unseenWarnings(change.Protected)
		if err != nil {
			return err
		}
		if err := w.changeRules(before, change); err != nil {
			return err
		}
		if rules, err = w.describeRules(); err != nil {
			return err
		}
		rules.Warnings = append(rules.Warnings, unseen...)
		if freed := unprotected(before.Protected, rules.Protected); len(freed) > 0 {
			rules.Warnings = append(rules.Warnings, "the new list replaces the old one, so models may again use "+strings.Join(freed, ", "))
		}
		return nil
	})
	return rules, err
}

// SetFourEyes is [Portfolio.SetRules] for the levels on and off. Where the rule is strict,
// turning it on changes nothing, and turning it off waits for a second person.
//
// Deprecated: Use [Portfolio.SetRules], which also has the strict level.
func (p *Portfolio) SetFourEyes(ctx context.Context, by By, on bool) error {
	return p.create(ctx, by, func(w writeTx) error {
		before, err := w.rulesAt(record.Present)
		switch {
		case err != nil:
			return err
		case !on:
			return w.changeRules(before, RulesChange{FourEyes: FourEyesOff})
		case FourEyes(before.FourEyes) == FourEyesStrict:
			return nil
		}
		return w.changeRules(before, RulesChange{FourEyes: FourEyesOn})
	})
}

func (w writeTx) changeRules(before record.Rules, change RulesChange) (err error) {
	next := before
	var summaries []string
	if change.FourEyes != "" {
		next.FourEyes = string(change.FourEyes)
		verb := map[bool]string{false: "turned", true: "made"}[change.FourEyes == FourEyesStrict]
		summaries = append(summaries, verb+" the four-eyes rule "+next.FourEyes)
	}
	if change.Protected != nil {
		if next.Protected, err = w.spellAsFeatures(protectedField, change.Protected); err != nil {
			return err
		}
		summaries = append(summaries, describeProtection(before.Protected, next.Protected))
	}
	summary := strings.Join(summaries, " and ")
	if loosens(before, next) && (change.LooseningWaits || FourEyes(before.FourEyes) == FourEyesStrict) {
		return w.propose(ownRules, record.ProposedChange{Kind: record.KindSettings, Summary: summary, Rules: &next})
	}
	return w.storeRules(before, next, summary)
}

func loosens(before, next record.Rules) bool {
	level := func(r record.Rules) int { return slices.Index(fourEyesLevels, FourEyes(r.FourEyes)) }
	return level(next) < level(before) || len(unprotected(before.Protected, next.Protected)) > 0
}

// storeRules records new rules. A change that was waiting was made from the old ones, so it ends.
func (w writeTx) storeRules(before, next record.Rules, summary string) error {
	subject := settingFourEyes
	level := map[FourEyes]string{FourEyesOff: "false", FourEyesOn: "true", FourEyesStrict: "strict"}[FourEyes(next.FourEyes)]
	w.tx.AppendSetting(settingFourEyes, level)
	if !slices.Equal(before.Protected, next.Protected) {
		if err := w.storeProtected(next.Protected); err != nil {
			return err
		}
		subject = settingProtected
	}
	waiting, err := w.openProposal(ownRules)
	if err != nil {
		return err
	}
	if waiting != nil {
		w.tx.AppendProposal(record.Proposal{Rollout: ownRules})
	}
	return w.record(record.KindSettings, subject, summary)
}

// rulesAt returns the rules as they stood under a cut.
func (r readTx) rulesAt(cut record.Cut) (rules record.Rules, err error) {
	level, err := r.fourEyesAt(cut)
	if err != nil {
		return rules, err
	}
	rules.FourEyes = string(level)
	rules.Protected, err = r.protectedAt(cut)
	return rules, err
}

func (r readTx) fourEyesAt(cut record.Cut) (FourEyes, error) {
	value, err := r.Setting(settingFourEyes, cut)
	if err != nil {
		return "", err
	}
	level, known := map[string]FourEyes{"": FourEyesOff, "false": FourEyesOff, "true": FourEyesOn, "strict": FourEyesStrict}[value]
	if !known {
		return "", fault.Conflict("the four-eyes rule is %q, which this build does not know; upgrade Scorebook", value)
	}
	return level, nil
}

// fourEyes reports whether versions need approval, as they do at both levels.
func (r readTx) fourEyes() (bool, error) {
	level, err := r.fourEyesAt(record.Present)
	return level != FourEyesOff, err
}

func (r readTx) describeRules() (rules Rules, err error) {
	stored, err := r.rulesAt(record.Present)
	if err != nil {
		return rules, err
	}
	rules = Rules{FourEyes: FourEyes(stored.FourEyes), Protected: orEmpty(stored.Protected)}
	if rules.Waiting, err = r.waitingFor(ownRules); err != nil {
		return rules, err
	}
	rules.Warnings, err = r.protectionWarnings(stored.Protected)
	return rules, err
}

// ApproveRules makes the change to the rules that is waiting, which someone else must have
// proposed. Event, unless it is 0, is that of the [Proposal] that the approver has read.
func (p *Portfolio) ApproveRules(ctx context.Context, by By, event int64) (rules Rules, err error) {
	err = p.write(ctx, by, func(w writeTx) error {
		waiting, err := w.proposalToApprove(ownRules, event)
		if err != nil {
			return err
		}
		before, err := w.rulesAt(record.Present)
		if err != nil {
			return err
		}
		if err := w.signing(waiting).storeRules(before, *waiting.Rules, waiting.approvedSummary()); err != nil {
			return err
		}
		rules, err = w.describeRules()
		return err
	})
	return rules, err
}

// RejectRules ends the wait of a change to the rules, without making it. Its proposer may do so too.
func (p *Portfolio) RejectRules(ctx context.Context, by By) (Proposal, error) {
	return p.reject(ctx, by, ownRules, 0)
}
