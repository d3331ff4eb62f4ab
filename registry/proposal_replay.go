package registry

import (
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// replaySignOffs checks that, while the four-eyes rule was strict, each change that needed a second
// person had one, and that what was done is what had been proposed.
func (rp *replayer) replaySignOffs() error {
	approved, err := rp.proposalsEndedBy()
	if err != nil {
		return err
	}
	previous := map[int64]champion.State{}
	for _, s := range rp.ordered {
		before := previous[s.rollout]
		previous[s.rollout] = s.State
		if s.review != nil || s.kind == record.KindRewind {
			continue
		}
		c := comparison{&rp.Replay, s.event, "rollout " + s.name}
		if p := approved[s.event]; p != nil {
			rp.compareApprovedState(c, p, before, s)
			continue
		}
		level, err := rp.fourEyesAt(record.After(s.event))
		if err != nil {
			return err
		}
		event, err := rp.Event(s.event)
		if err != nil {
			return err
		}
		needed := needsSecondPerson
		if event.Format <= 2 {
			needed = neededSecondPersonInFormat2
		}
		if level == FourEyesStrict && needed(s.kind, before, s.State) {
			compare(c, "second person", "none", "needed")
		}
	}
	return rp.replayRules(approved)
}

// proposalsEndedBy returns each proposal under the event that ended its wait.
func (rp *replayer) proposalsEndedBy() (map[int64]*proposal, error) {
	rows, err := rp.Proposals()
	if err != nil {
		return nil, err
	}
	open, ended := map[string]*proposal{}, map[int64]*proposal{}
	for _, row := range rows {
		if row.Row.Change == "" {
			ended[row.Row.Event], open[row.Row.Rollout] = open[row.Row.Rollout], nil
			continue
		}
		if open[row.Row.Rollout], err = decodeProposal(row.Row, row.Event); err != nil {
			return nil, err
		}
	}
	return ended, nil
}

func (rp *replayer) compareApprovedState(c comparison, p *proposal, before champion.State, s *rolloutState) {
	if p.Next == nil {
		compare(c, "change proposed", "none", "needed")
		return
	}
	proposed := p.Next.Live()
	if from := rp.states[p.From]; from != nil {
		proposed = carryOver(from.State, before, proposed)
	}
	stored, _ := record.Encode(record.StateOf(s.State)) // both were decoded from JSON
	replayed, _ := record.Encode(record.StateOf(proposed))
	compare(c, "state approved", stored, replayed)
	rp.countSignOff(c, p, s.stamp.Actor)
}

func (rp *replayer) countSignOff(c comparison, p *proposal, approver string) {
	rp.SignOffs++
	if sameActor(approver, p.stamp.Actor) {
		compare(c, "second person", approver, "someone else")
	}
}

// replayRules checks each loosening of the portfolio's own rules. Every change to them writes the level.
func (rp *replayer) replayRules(approved map[int64]*proposal) error {
	changes, err := rp.SettingHistory(settingFourEyes, record.Present)
	if err != nil {
		return err
	}
	before := record.Rules{FourEyes: string(FourEyesOff)}
	for _, change := range changes {
		after, err := rp.rulesAt(record.After(change.Row.Event))
		if err != nil {
			return err
		}
		c, p := comparison{&rp.Replay, change.Row.Event, "the portfolio's rules"}, approved[change.Row.Event]
		switch {
		case !loosens(before, after):
		case p != nil && p.Rules != nil && sameRules(*p.Rules, after) && !sameActor(change.Event.Actor, p.stamp.Actor):
			rp.SignOffs++
		case FourEyes(before.FourEyes) == FourEyesStrict:
			compare(c, "second person", "none", "needed")
		}
		before = after
	}
	return nil
}

func sameRules(a, b record.Rules) bool {
	return a.FourEyes == b.FourEyes && slices.Equal(a.Protected, b.Protected)
}
