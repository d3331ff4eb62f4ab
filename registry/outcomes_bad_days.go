package registry

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/internal/fault"
	"github.com/scorebook/scorebook/internal/record"
)

// defaultBadDays serves where nobody has ever said how late a bad loan is.
const defaultBadDays = 30

// badDays returns a rollout's definition of a bad loan, which is zero until it has
// one. With no rollout it returns that of the loans that none decided.
func (r readTx) badDays(s *rolloutState) (record.BadDays, error) {
	name := record.BadDaysSetting
	if s != nil {
		if s.Policy.BadDays > 0 {
			return record.BadDays{Days: s.Policy.BadDays}, nil
		}
		name += s.name
	}
	stored, err := jsonSetting[record.BadDays](r, name, record.Present)
	if err != nil || stored == nil {
		return record.BadDays{}, err
	}
	return *stored, nil
}

// checkBadDays refuses to give a rollout another definition of a bad loan than its
// servicer's files were read by.
func (r readTx) checkBadDays(s *rolloutState, days int) error {
	if days == s.Policy.BadDays {
		return nil
	}
	files, err := r.SettingHistory(record.BadDaysSetting+s.name, record.Present)
	if err != nil || len(files) == 0 {
		return err
	}
	last := files[len(files)-1]
	used, err := record.JSON[record.BadDays](last.Row.Value).Decode("definition of a bad loan")
	if err != nil || used.Days == days {
		return err
	}
	return fault.Conflict("the servicer's files of rollout %s were read with a loan bad at %s, the last in event %d; "+
		"to change that, retract them and send them again",
		s.name, describeBadDays(used.Days), record.Number(last.Event.Seq))
}

func describeBadDays(days int) string { return fmt.Sprintf("%d or more days past due", days) }

// definition returns the definition of a bad loan that applies to a rollout's loans,
// and plans to record that this file was read by it.
func (s *servicerCheck) definition(ro *reportedRollout) (record.BadDays, error) {
	if definition, known := s.definitions[ro]; known {
		return definition, nil
	}
	var state *rolloutState
	name, whose := "", "loans that no rollout decided"
	if ro != nil {
		state, name, whose = ro.rolloutState, ro.name, "rollout "+ro.name
	}
	standing, err := s.badDays(state)
	if err != nil {
		return standing, err
	}
	definition, given := record.BadDays{Days: s.options.BadDays}, s.options.BadDays > 0
	switch contradicts := given && standing.Days > 0 && standing.Days != definition.Days; {
	case contradicts && !standing.Assumed && ro != nil:
		return standing, fault.Conflict("a loan of %s is bad at %s, and %s says %d; leave it out, "+
			"or to change the definition, retract the files that were read by it and use `registry rollout set`",
			whose, describeBadDays(standing.Days), outcomesBadDays, definition.Days)
	case contradicts:
		s.warn("%s: --bad-days %d contradicts the %d by which earlier files were read, and applies from now on; "+
			"their bad loans stay bad unless you retract them and send them again",
			whose, definition.Days, standing.Days)
	case given:
	case standing.Days > 0:
		definition = standing
	default:
		if definition, err = s.assumedDefinition(); err != nil {
			return definition, err
		}
		s.warn("%s: with no --bad-days, a loan is bad at %s, from now on; if that is wrong, retract this file and send it again with the flag",
			whose, describeBadDays(definition.Days))
	}
	s.definitions[ro] = definition
	s.summary.Servicer.BadDays = append(s.summary.Servicer.BadDays, definition.Days)
	text, err := record.Encode(definition)
	s.settings = append(s.settings, record.Setting{Name: record.BadDaysSetting + name, Value: string(text)})
	return definition, err
}

// assumedDefinition follows the rest of the portfolio, if any of it has a definition.
func (s *servicerCheck) assumedDefinition() (record.BadDays, error) {
	for _, ro := range slices.Backward(s.outcomePlan.rollouts) {
		if other, err := s.badDays(ro.rolloutState); err != nil || other.Days > 0 {
			return record.BadDays{Days: other.Days, Assumed: true}, err
		}
	}
	other, err := s.badDays(nil)
	return record.BadDays{Days: cmp.Or(other.Days, defaultBadDays), Assumed: true}, err
}
