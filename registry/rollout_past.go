package registry

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/scorebook/scorebook/champion"
	"github.com/scorebook/scorebook/fitting"
	"github.com/scorebook/scorebook/internal/record"
	"github.com/scorebook/scorebook/scorecard"
)

// past scores the latest applicants up to a date. It is empty if they all lack a
// feature that an arm or the policy needs, since their scores would then mislead.
func (r readTx) past(s champion.State, unseen unseenLoans, date time.Time) (past champion.Past, err error) {
	features, err := r.currentSchema()
	if err != nil {
		return past, err
	}
	cards, neverGiven := make([]*binding, len(s.Arms)), map[int]bool{}
	for i, arm := range s.Arms {
		if arm.Role == champion.Dropped {
			continue
		}
		if _, cards[i], err = r.scorer(features, arm.Model); err != nil {
			return past, err
		}
		for _, position := range cards[i].positions {
			neverGiven[position] = true
		}
	}
	wentBad, err := r.ImportedBadDates()
	if err != nil {
		return past, err
	}
	badAges, err := r.importedBadAges(s.Policy.Window)
	if err != nil {
		return past, err
	}
	amountAt, perDay := features.position(s.Policy.Amount), map[time.Time]float64{}
	err = r.eachRecent(features, func(a *record.Scanned, values []scorecard.Value) error {
		applied := time.UnixMicro(a.At).UTC()
		if day(applied).After(date) {
			return nil
		}
		perDay[day(applied)] += a.Weight
		row, usable := pastRow(cards, values, s.Policy.Amount != "", amountAt)
		if !usable {
			return nil
		}
		maps.DeleteFunc(neverGiven, func(position int, _ bool) bool { return !values[position].IsMissing() })
		row.Weight = a.Weight
		past.Applicants = append(past.Applicants, row)
		if label, isUnseen := unseen[int32(record.Number(a.Applicant)-1)]; isUnseen {
			row.Bad = label == fitting.Bad
			past.Loans = append(past.Loans, row)
		}
		// An import counts the bads that had both dates, so any other age belongs to an undated one.
		age := champion.Age(applied, time.UnixMicro(wentBad[a.Applicant]))
		if at, isBad := wentBad[a.Applicant]; isBad && at > a.At && age < len(badAges) && badAges[age] > 0 {
			past.DatedBads = append(past.DatedBads, champion.DatedBad{Scores: row.Scores, Age: age})
		}
		return nil
	})
	if err != nil || len(neverGiven) > 0 {
		return champion.Past{}, err
	}
	past.Monthly = monthlyVolume(perDay)
	return past, nil
}

// pastRow scores an applicant with each card that is not nil. It reports false if
// the applicant lacks the amount, or a card can give no probability.
func pastRow(cards []*binding, values []scorecard.Value, needsAmount bool, amountAt int) (row champion.Row, usable bool) {
	if needsAmount {
		if amountAt == absent {
			return row, false
		}
		amount, given := values[amountAt].Float()
		if !given || amount < 0 || amount > champion.MaxAmount {
			return row, false
		}
		row.Amount = amount
	}
	row.Scores = make([]champion.Score, len(cards))
	for i, card := range cards {
		if card == nil {
			continue
		}
		score := card.Score(card.pick(values))
		row.Scores[i] = champion.Score{Points: score, PBad: card.PBad(score)}
		if !card.CanScore(card.pick(values)) {
			return row, false
		}
	}
	return row, true
}

// monthlyVolume returns the rate of applications over the latest year that has any.
// It is 0 if they fall on under three days, as those of an undated file do.
func monthlyVolume(perDay map[time.Time]float64) float64 {
	const daysInMonth = 365.25 / 12
	days := slices.SortedFunc(maps.Keys(perDay), time.Time.Compare)
	if len(days) == 0 {
		return 0
	}
	last := days[len(days)-1]
	days = slices.DeleteFunc(days, func(day time.Time) bool { return day.Before(last.AddDate(-1, 0, 0)) })
	if len(days) < 3 {
		return 0
	}
	// The first day only marks the start, so that dates given by the month count rightly too.
	var applications float64
	for _, day := range days[1:] {
		applications += perDay[day]
	}
	return math.Round(applications / (last.Sub(days[0]).Hours() / 24) * daysInMonth)
}
