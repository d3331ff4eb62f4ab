package registry

import "context"

// PortfolioSummary gives a portfolio's size and settings.
type PortfolioSummary struct {
	Name       string `json:"name"`
	Applicants int64  `json:"applicants"`
	Versions   int64  `json:"versions"`
	Rollouts   int64  `json:"rollouts"`
	Events     int64  `json:"events"`
	// FourEyes is set under the strict rule too; see [Portfolio.Rules].
	FourEyes bool `json:"four_eyes"`
}

// Summary returns the portfolio's size and settings.
func (p *Portfolio) Summary(ctx context.Context) (PortfolioSummary, error) {
	return view(ctx, p, func(r readTx) (PortfolioSummary, error) {
		sizes, err := r.Sizes()
		if err != nil {
			return PortfolioSummary{}, err
		}
		s := PortfolioSummary{Name: p.name, Applicants: sizes.Applicants, Versions: sizes.Versions, Rollouts: sizes.Rollouts, Events: sizes.Events}
		s.FourEyes, err = r.fourEyes()
		return s, err
	})
}
