package registry

import "github.com/scorebook/scorebook/internal/record"

// personsReplayed recomputes which decisions were on a repeat applicant.
type personsReplayed struct {
	timeline *record.Timeline
	// knownFrom gives, by person key, the first event from which an application of theirs counted.
	knownFrom map[string]int64
	// inFailedFiles gives the first event of each key in a file that was never closed. The empty key is any erased one.
	inFailedFiles map[string]int64
	// erasedIn marks the rollouts in which an application so far has been erased.
	erasedIn map[int64]bool
}

func (r readTx) newPersonsReplayed() (p *personsReplayed, err error) {
	p = &personsReplayed{knownFrom: map[string]int64{}, erasedIn: map[int64]bool{}}
	if p.timeline, err = r.Timeline(); err != nil {
		return nil, err
	}
	p.inFailedFiles, err = r.PersonsOfFailedFiles()
	return p, err
}

// check takes the decisions in order, each with the state that made it.
func (p *personsReplayed) check(result *Replay, s *rolloutState, row *record.Scanned, personKey string) {
	if row.ID == "" {
		p.erasedIn[s.rollout] = true
		return
	}
	isRepeat := personKey != "" && p.isRepeat(s.rollout, personKey, &row.Decision)
	// An amendment that keeps a draw is a repeat only if its first application was.
	if row.Course == "" && row.RepeatApplicant != isRepeat {
		compare(comparison{result, row.Event, applicationSubject(row.ID)}, "repeat applicant", row.RepeatApplicant, isRepeat)
	}
}

func (p *personsReplayed) isRepeat(rollout int64, personKey string, stored *record.Decision) bool {
	counts := p.timeline.From(stored.Event)
	earlier, seen := p.knownFrom[personKey]
	// The rows of a file that was still being written did not count yet, except for that file.
	appliedBefore := seen && (earlier <= stored.Event || earlier == counts)
	// Since format 3, a person in such a file is left to count there.
	mayBeInOpenFile := stored.Rules >= rulesOfFormat3 && (seen || p.wasInFailedFile(personKey, stored.Event))
	if !appliedBefore && mayBeInOpenFile && stored.RepeatApplicant && stored.Course == "" {
		return true
	}
	if !seen || counts < earlier {
		p.knownFrom[personKey] = counts
	}
	// Their first application may be one that has been erased, which cannot be checked.
	return appliedBefore || stored.RepeatApplicant && p.erasedIn[rollout]
}

func (p *personsReplayed) wasInFailedFile(personKey string, before int64) bool {
	for _, key := range []string{personKey, ""} {
		if event, found := p.inFailedFiles[key]; found && event < before {
			return true
		}
	}
	return false
}
