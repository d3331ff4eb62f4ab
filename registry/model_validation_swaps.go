package registry

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
)

// SwapAnalysis compares whom a card approves with whom another approves, when both approve about as many.
type SwapAnalysis struct {
	// Against is the champion, or nil for the decisions that were really made. TheirCutoff is the champion's.
	Against     *Yardstick `json:"against"`
	TheirCutoff string     `json:"their_cutoff,omitempty"`
	// Cutoff is the lowest score that the card approves.
	Cutoff float64 `json:"cutoff"`
	// Sets has four: approved by both, swapped in by the card, swapped out by it, and declined by both.
	Sets []SwapGroup `json:"sets"`
}

// SwapGroup is the applicants on whom two verdicts agree or differ in one way.
type SwapGroup struct {
	Set string `json:"set"`
	// Share is of all the applicants, by weight.
	Share float64 `json:"share"`
	Volume
	// ExpectedBadRate counts the rejects too, each at the card's own p_bad. It is nil for an empty set.
	ExpectedBadRate *float64 `json:"expected_bad_rate"`
}

// testCutoffs fills in the cut-offs and the swap sets.
func (v *validator) testCutoffs(ctx context.Context) error {
	tested := v.samples[0]
	for _, s := range v.samples {
		if volume := volumeOf(s.data, allRows(s.data)); s.part == PartHoldout && volume.Good > 0 && volume.Bad > 0 {
			tested = s
		}
	}
	v.TestedOn = tested.part
	report := v.detail.Report
	if report != nil && len(report.Gains) > 0 && report.Gains[0].ExpectedBadRate != nil && tested.part != PartDevelopment {
		v.Cutoffs = report.Gains // the fit's own has the rejects at the risk that its strategy inferred
	} else {
		v.Cutoffs = orEmpty(fitting.Gains(tested.scores, v.detail.Card.PBad, tested.data.Labels, tested.data.Weights))
	}
	if err := v.swapWithChampion(ctx, tested); err != nil {
		return err
	}
	if slices.Contains(tested.data.Labels, fitting.Unknown) {
		v.addSwaps(SwapAnalysis{}, tested,
			mapSlice(tested.data.Labels, func(label fitting.Label) bool { return label != fitting.Unknown }))
	}
	return nil
}

func (v *validator) swapWithChampion(ctx context.Context, s *scoredSample) error {
	var rival *ModelDetail
	var cutoff champion.Cutoff
	policy := champion.Policy{Gain: v.Economics.Gain, Loss: v.Economics.Loss}
	err := v.portfolio.read(ctx, func(r readTx) (err error) {
		if rival, err = r.championOf(v.detail); err != nil || rival == nil {
			return err
		}
		rollouts, err := r.rollouts(record.Present)
		for _, state := range rollouts {
			if state.Status != champion.Stopped && state.champion() == rival.Label() {
				cutoff = state.Arms[state.Champion()].Cutoff
				policy = state.Policy
				if slices.Contains(v.detail.Live, state.name) {
					break
				}
			}
		}
		return err
	})
	if err != nil || rival == nil || rival.Label() == v.Model {
		return err
	}
	if len(scorableRows(s.data, allRows(s.data), newParsedCard(rival.Card))) < len(s.scores) {
		v.Warnings = append(v.Warnings,
			"there are no swap sets against the champion "+rival.Label()+", whose probability some of these applications lack")
		return nil
	}
	learnt, err := v.portfolio.learntBy(ctx, []*ModelDetail{rival}, s.places)
	if err != nil {
		return err
	}
	against := &Yardstick{Model: rival.Label(), SeenRows: learnt[0].countLoans(s.data, allRows(s.data)),
		SeenUnknown: rival.mayHaveSeen(s.data)}
	approved := mapSlice(rival.scored(s.data).Scores, func(score float64) bool {
		return cutoff.Approves(champion.Score{Points: score, PBad: rival.Card.PBad(score)}, policy.BreakEven())
	})
	v.addSwaps(SwapAnalysis{Against: against, TheirCutoff: describeCutoff(cutoff, policy)}, s, approved)
	return nil
}

// addSwaps completes an analysis, given whom the other side approves. It adds none if that is nobody.
func (v *validator) addSwaps(analysis SwapAnalysis, s *scoredSample, theyApprove []bool) {
	if !slices.Contains(theyApprove, true) {
		return
	}
	var total, approved float64
	for row, approves := range theyApprove {
		total += weightOf(s.data, row)
		if approves {
			approved += weightOf(s.data, row)
		}
	}
	analysis.Cutoff = s.cutoffApproving(approved)
	for _, set := range []struct {
		name         string
		ours, theirs bool
	}{{"approved by both", true, true}, {"swapped in", true, false}, {"swapped out", false, true}, {"declined by both", false, false}} {
		rows := slices.DeleteFunc(allRows(s.data), func(row int) bool {
			weApprove := s.scores[row] >= analysis.Cutoff
			return weApprove != set.ours || theyApprove[row] != set.theirs
		})
		var weight, bads float64
		for _, row := range rows {
			weight += weightOf(s.data, row)
			switch s.data.Labels[row] {
			case fitting.Bad:
				bads += weightOf(s.data, row)
			case fitting.Unknown:
				bads += weightOf(s.data, row) * v.detail.Card.PBad(s.scores[row])
			case fitting.Good:
			}
		}
		analysis.Sets = append(analysis.Sets, SwapGroup{set.name, weight / total, volumeOf(s.data, rows), rateOf(bads, weight)})
	}
	v.Swaps = append(v.Swaps, analysis)
}

// cutoffApproving returns the score at which the weight of the approved comes nearest to a target.
func (s *scoredSample) cutoffApproving(target float64) (cutoff float64) {
	safestFirst := allRows(s.data)
	slices.SortFunc(safestFirst, func(a, b int) int { return cmp.Compare(s.scores[b], s.scores[a]) })
	approved := 0.0
	nearest := math.Inf(1)
	for i, row := range safestFirst {
		approved += weightOf(s.data, row)
		endsTie := i == len(safestFirst)-1 || s.scores[safestFirst[i+1]] != s.scores[row]
		if miss := math.Abs(approved - target); endsTie && miss < nearest {
			nearest = miss
			cutoff = s.scores[row]
		}
	}
	return cutoff
}
