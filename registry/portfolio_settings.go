package registry

import (
	"context"
	"strconv"
)

const settingFourEyes = "four-eyes"

// PortfolioSummary gives a portfolio's size and settings.
type PortfolioSummary struct {
	Name       string `json:"name"`
	Applicants int64  `json:"applicants"`
	Versions   int64  `json:"versions"`
	Rollouts   int64  `json:"rollouts"`
	Events     int64  `json:"events"`
	FourEyes   bool   `json:"four_eyes"`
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

// SetFourEyes turns on or off the rule that a version goes live only once someone
// other than its author has approved it. Versions that are live already stay so.
func (p *Portfolio) SetFourEyes(ctx context.Context, by By, on bool) error {
	return p.create(ctx, by, func(w writeTx) error {
		w.tx.AppendSetting(settingFourEyes, strconv.FormatBool(on))
		return w.record("settings", settingFourEyes, "turned the four-eyes rule "+map[bool]string{true: "on", false: "off"}[on])
	})
}

func (r readTx) fourEyes() (bool, error) {
	value, err := r.Setting(settingFourEyes, r.Portfolio.End())
	return value == "true", err
}
