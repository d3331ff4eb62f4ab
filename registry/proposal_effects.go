package registry

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// effectsOnRollout tells someone who must sign a change off what it would do. Before has no arms for a start.
func effectsOnRollout(before, next champion.State) []string {
	effects := []string{}
	starts := len(before.Arms) == 0
	switch {
	case starts:
		effects = append(effects, fmt.Sprintf("The rollout would begin to decide applications, counting %g for a good loan and a loss of %g for a bad one.",
			next.Policy.Gain, next.Policy.Loss))
		if old := next.Replaces.Rollout; old != "" {
			effects = append(effects, "It would take over the address of rollout "+old+", which would stop.")
		}
		before.Policy = champion.DefaultPolicy(next.Policy.Gain, next.Policy.Loss)
	case before.Status != next.Status:
		effects = append(effects, fmt.Sprintf("The rollout, which is %s, would be %s.", before.Status, next.Status))
	}
	for i := range next.Arms {
		if effect := effectOnArm(before, next, i); effect != "" {
			effects = append(effects, effect)
		}
	}
	return append(effects, effectsOnPolicy(before.Policy, next.Policy)...)
}

// effectOnArm returns a sentence on the arm at a position, or "" if nothing about it would change.
func effectOnArm(before, next champion.State, position int) string {
	arm, name := next.Arms[position], next.Name(position)
	if position >= len(before.Arms) {
		return fmt.Sprintf("%s would join as %s, decide %s of the applications, and approve where %s.",
			name, roleWords[arm.Role], shareText(arm.Weight), describeCutoff(arm.Cutoff, next.Policy))
	}
	was := before.Arms[position]
	var changes []string
	if arm.Role != was.Role {
		changes = append(changes, fmt.Sprintf("go from being %s to being %s", roleWords[was.Role], roleWords[arm.Role]))
	}
	if arm.Weight != was.Weight {
		changes = append(changes, fmt.Sprintf("decide %s of the applications in place of %s", shareText(arm.Weight), shareText(was.Weight)))
	}
	if next.Status == champion.Paused && arm.OnResume != was.OnResume {
		changes = append(changes, fmt.Sprintf("decide %s of the applications once the pause ends", shareText(arm.OnResume)))
	}
	switch {
	case arm.Held && !was.Held:
		changes = append(changes, "keep that share whatever the evidence says")
	case was.Held && !arm.Held:
		changes = append(changes, "have its share moved by the evidence again")
	}
	switch arm.Cap {
	case was.Cap:
	case 0:
		changes = append(changes, "lose its cap of "+shareText(was.Cap))
	default:
		changes = append(changes, "be capped at "+shareText(arm.Cap))
	}
	if changes == nil {
		return ""
	}
	return name + " would " + strings.Join(changes, ", and ") + "."
}

var roleWords = map[champion.Role]string{
	champion.Champion:   "the champion",
	champion.Challenger: "a challenger",
	champion.Shadow:     "a shadow",
	champion.Suspended:  "suspended",
	champion.Dropped:    "dropped",
}

func shareText(share float64) string { return fmt.Sprintf("%.4g%%", 100*share) }

// A policySetting is how a setting of [champion.Policy] is put to someone who does not know its name.
type policySetting struct {
	words string
	// isShare shows the value as a percentage. zeroIsNone shows 0 as no limit.
	isShare, zeroIsNone bool
}

// policySettings is keyed by a setting's name in JSON. One that is not listed goes by that name.
var policySettings = map[string]policySetting{
	"amount":            {words: "The attribute that holds a loan's amount"},
	"window":            {words: "The number of months after which a loan that is not bad counts as good"},
	"bad_days":          {words: "The number of days past due that make a loan bad"},
	"person":            {words: "The attribute that recognises someone who applies again"},
	"floor":             {words: "The least share of applications that any arm keeps", isShare: true},
	"weight_rule":       {words: "The version of the rule that moves the weights"},
	"max_step":          {words: "The most that an arm's share moves in a month", isShare: true},
	"control":           {words: "The share of applicants approved regardless of score", isShare: true},
	"control_max_p_bad": {words: "The highest risk that is approved regardless of score", isShare: true, zeroIsNone: true},
	"refer_band":        {words: "The number of points below the cut-off within which an application is referred"},
	"on_flag":           {words: "What is done with an application that its card has flagged"},
	"unreported_good":   {words: "Counting a loan with no report as good"},
	"early_evidence":    {words: "Letting young loans move the weights"},
	"auto_promote":      {words: "Promoting a proven challenger without asking anyone"},
	"overdue_tolerance": {words: "The share of a month's loans that may lack a report", isShare: true},
	"max_bad_rate":      {words: "The bad rate at which a challenger is suspended", isShare: true, zeroIsNone: true},
	"min_approval_rate": {words: "The approval rate below which a challenger is suspended", isShare: true, zeroIsNone: true},
	"max_approval_rate": {words: "The approval rate above which a challenger is suspended", isShare: true, zeroIsNone: true},
	"horizon":           {words: "The number of months that the test is planned to run", zeroIsNone: true},
}

func effectsOnPolicy(before, next champion.Policy) (effects []string) {
	before.OnFlag = cmp.Or(before.OnFlag, champion.ScoreFlagged)
	next.OnFlag = cmp.Or(next.OnFlag, champion.ScoreFlagged)
	for field, was := range reflect.ValueOf(before).Fields() {
		is := reflect.ValueOf(next).FieldByIndex(field.Index)
		if is.Equal(was) {
			continue
		}
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		setting := policySettings[name]
		subject := cmp.Or(setting.words, "The setting "+strings.ReplaceAll(name, "_", " "))
		effects = append(effects, fmt.Sprintf("%s would be %s, in place of %s.", subject, setting.show(is), setting.show(was)))
	}
	return effects
}

func (s policySetting) show(value reflect.Value) string {
	switch {
	case value.Kind() == reflect.Bool && value.Bool():
		return "on"
	case value.Kind() == reflect.Bool:
		return "off"
	case value.IsZero() && (s.zeroIsNone || value.Kind() == reflect.String):
		return "none"
	case s.isShare:
		return shareText(value.Float())
	}
	return fmt.Sprint(value)
}

// effectsOnRules is [effectsOnRollout] for the portfolio's own rules.
func effectsOnRules(before, next record.Rules) []string {
	effects := []string{}
	if before.FourEyes != next.FourEyes {
		effects = append(effects, fmt.Sprintf("The four-eyes rule would be %s, in place of %s: %s.",
			next.FourEyes, before.FourEyes, fourEyesMeanings[FourEyes(next.FourEyes)]))
	}
	if freed := unprotected(before.Protected, next.Protected); len(freed) > 0 {
		effects = append(effects, "Models could again use "+strings.Join(freed, ", ")+".")
	}
	if added := unprotected(next.Protected, before.Protected); len(added) > 0 {
		effects = append(effects, "No model could use "+strings.Join(added, ", ")+".")
	}
	return effects
}

var fourEyesMeanings = map[FourEyes]string{
	FourEyesOff:    "one person could put any card live, and change any rollout",
	FourEyesOn:     "a card would need a second person's approval, but one person could change a rollout",
	FourEyesStrict: "cards and changes to rollouts would both need a second person",
}
