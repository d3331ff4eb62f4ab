package record

import "github.com/scorebook/scorebook/champion"

// Prior is the stored form of [champion.Prior].
type Prior struct {
	ScoredBy    champion.ArmSet `json:"scored_by"`
	Champion    int             `json:"champion"`
	Bads        int             `json:"bads"`
	Groups      []PriorGroup    `json:"groups"`
	Timing      float64         `json:"timing,omitempty"`
	TimingError float64         `json:"timing_error,omitempty"`
	Monthly     float64         `json:"monthly_applications,omitempty"`
}

// PriorGroup is the stored form of [champion.PriorGroup].
type PriorGroup struct {
	ApprovedBy    champion.ArmSet `json:"approved_by"`
	Share         float64         `json:"share"`
	Amount        float64         `json:"amount"`
	BadRate       float64         `json:"bad_rate"`
	Error         float64         `json:"error"`
	InheritedBads float64         `json:"inherited_bads,omitempty"`
}

func priorOf(p *champion.Prior) *Prior {
	if p == nil {
		return nil
	}
	stored := &Prior{ScoredBy: p.ScoredBy, Champion: p.Champion, Bads: p.Bads, Timing: p.Timing,
		TimingError: p.TimingError, Monthly: p.Monthly}
	for _, group := range p.Groups {
		stored.Groups = append(stored.Groups, PriorGroup(group))
	}
	return stored
}

func (p *Prior) live() *champion.Prior {
	if p == nil {
		return nil
	}
	live := &champion.Prior{ScoredBy: p.ScoredBy, Champion: p.Champion, Bads: p.Bads, Timing: p.Timing,
		TimingError: p.TimingError, Monthly: p.Monthly}
	for _, group := range p.Groups {
		live.Groups = append(live.Groups, champion.PriorGroup(group))
	}
	return live
}
