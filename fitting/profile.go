package fitting

import (
	"context"
	"slices"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/scorecard"
)

// ColumnProfile is the analysis of one column before any card exists.
type ColumnProfile struct {
	// Characteristic has up to 20 ranges of about equal size, or the 20 commonest categories. They follow
	// no trend and are chosen without the outcomes, so chance alone gives each bin a little information value.
	// A date has no bins.
	Characteristic
	// Screened says why automatic selection would pass the column over: it is an id, a date, free text or a leak.
	Screened string `json:"screened,omitempty"`
}

const profileBins = 20

// Profile analyses each column, in order, on the applicants who meet a condition, which may be
// empty. WoE and information value are zero unless there are both good and bad loans.
func Profile(ctx context.Context, data *Dataset, where string) (profiles []ColumnProfile, err error) {
	defer recoverTo(&err)
	if err := data.validate(); err != nil {
		return nil, err
	}
	if data, err = data.Where(where); err != nil {
		return nil, err
	}
	all := newSample(data, data.Labels, nil)
	screener := newScreener(all, latestMethod)
	profiles = make([]ColumnProfile, len(data.Columns))
	cores.Each(len(profiles), func(i int) {
		c := &data.Columns[i]
		profiles[i].Feature = c.Name
		if c.Type == scorecard.Date {
			profiles[i].Screened = "a date"
			return
		}
		if ctx.Err() != nil {
			return
		}
		profiles[i].Characteristic = finelyBinned(c, all).analysis(all)
		if all.financed > 0 {
			profiles[i].Screened = screener.screen(c)
		}
	})
	return profiles, ctx.Err()
}

func finelyBinned(c *Column, all *sample) *feature {
	f := &feature{Column: c, special: c.specialCodes()}
	if f.numeric() {
		f.edges = f.quantileEdges(all, all.len(), profileBins, latestMethod)
		f.byBin = all.countBy(f.encode(all.rows), f.numBins())
	} else {
		byLevel := f.countLevels(all)
		levels := f.commonLevels(byLevel[1:], minNamedRows, binCounts.allRows)
		f.setGroups(slices.Collect(slices.Chunk(levels[:min(len(levels), profileBins)], 1)), byLevel)
	}
	if all.hasBothClasses() {
		f.weigh(all.total.Count)
	}
	return f
}
