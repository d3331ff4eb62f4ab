package registry

import (
	"context"
	"fmt"
	"slices"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/internal/record"
)

// CardEconomics is the profit on a good loan and the loss on a bad one, by which a card's cut-offs are judged.
type CardEconomics struct {
	Gain float64 `json:"gain"`
	Loss float64 `json:"loss"`
	// From says where they were stated, as in "rollout spring". It is empty for the default.
	From string `json:"from,omitempty"`
}

// String gives them in words, to follow "at".
func (e CardEconomics) String() string {
	text := fmt.Sprintf("a gain of %g on a good loan and a loss of %g on a bad one", e.Gain, e.Loss)
	if e.From != "" {
		text += ", as in " + e.From
	}
	return text
}

var defaultEconomics = CardEconomics{Gain: 1, Loss: 5}

// Economics returns those that suit a version best. In order of preference, they are those of a rollout in which
// it is live, of its latest evaluation that stated any, of the newest live rollout, or else a gain of 1 against a loss of 5.
func (p *Portfolio) Economics(ctx context.Context, model string) (CardEconomics, error) {
	return view(ctx, p, func(r readTx) (CardEconomics, error) {
		m, err := r.model(model)
		if err != nil {
			return CardEconomics{}, err
		}
		rollouts, err := r.rollouts(record.Present)
		if err != nil {
			return CardEconomics{}, err
		}
		fallback := defaultEconomics
		for _, s := range rollouts {
			if s.Status == champion.Stopped {
				continue
			}
			fallback = CardEconomics{s.Policy.Gain, s.Policy.Loss, "rollout " + s.name}
			if slices.Contains(s.modelsInUse(), m.label()) {
				return fallback, nil
			}
		}
		evaluations, err := r.evaluations(m.label())
		for _, e := range evaluations {
			if stated := (CardEconomics{Gain: e.Options.Gain, Loss: e.Options.Loss}); stated != defaultEconomics {
				stated.From = fmt.Sprint("run ", e.Run)
				return stated, nil
			}
		}
		return fallback, err
	})
}
