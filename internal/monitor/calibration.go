package monitor

import (
	"gonum.org/v1/gonum/mathext"

	"github.com/scorebook/scorebook/internal/fault"
)

// Band is the matured loans of one score band.
type Band struct {
	Label string  `json:"label"`
	Loans float64 `json:"loans"`
	Bad   float64 `json:"bad"`
	// Predicted is the loans' mean p_bad.
	Predicted float64 `json:"predicted"`
}

// BandTest is a band with its Jeffreys test.
type BandTest struct {
	Band
	Observed float64 `json:"observed"`
	// Low and High bound the true bad rate at 95%.
	Low  float64 `json:"low"`
	High float64 `json:"high"`
	// PValue is small where the card understates the risk.
	PValue float64 `json:"p_value"`
	Level  Level   `json:"level"`
}

// Calibration is the test of each band and of all bands together.
type Calibration struct {
	Bands   []BandTest `json:"bands"`
	Overall BandTest   `json:"overall"`
	// Level is the worst of them.
	Level Level `json:"level"`
}

// Calibrate applies the one-sided Jeffreys test: the p-value is the mass of
// Beta(bad + 1/2, good + 1/2) below the predicted rate. Below 0.05 is Watch.
// Breach needs 0.01 divided by the number of tests, so that a sound card with
// many bands does not fail by chance.
func Calibrate(bands []Band) (Calibration, error) {
	all, tests := Band{Label: "all"}, 1.0
	for _, band := range bands {
		if band.Loans == 0 && band.Bad == 0 {
			continue
		}
		if !isCount(band.Loans) || !(band.Bad >= 0 && band.Bad <= band.Loans) || !(band.Predicted >= 0 && band.Predicted <= 1) {
			return Calibration{}, fault.Invalid("band %q has %v bad of %v loans and the p_bad %v; these must be counts and a probability",
				band.Label, band.Bad, band.Loans, band.Predicted)
		}
		all.Loans += band.Loans
		all.Bad += band.Bad
		all.Predicted += band.Loans * band.Predicted
		tests++
	}
	if all.Loans > 0 {
		all.Predicted = min(all.Predicted/all.Loans, 1)
	}
	c := Calibration{Overall: jeffreys(all, breachP/tests)}
	c.Level = c.Overall.Level
	for _, band := range bands {
		test := jeffreys(band, breachP/tests)
		if test.Level == Breach || test.Level == Watch && c.Level == OK {
			c.Level = test.Level
		}
		c.Bands = append(c.Bands, test)
	}
	return c, nil
}

func jeffreys(band Band, breachBelow float64) BandTest {
	if band.Loans == 0 {
		return BandTest{Band: Band{Label: band.Label}, High: 1, PValue: 1, Level: NoData}
	}
	a, b := band.Bad+0.5, band.Loans-band.Bad+0.5
	test := BandTest{Band: band, Observed: band.Bad / band.Loans, High: 1, PValue: mathext.RegIncBeta(a, b, band.Predicted), Level: OK}
	if band.Bad > 0 {
		test.Low = mathext.InvRegIncBeta(a, b, 0.025)
	}
	if band.Bad < band.Loans {
		test.High = mathext.InvRegIncBeta(a, b, 0.975)
	}
	switch {
	case band.Bad == 0:
		// With a tiny p_bad the prior alone gives a small p-value, but no bad is no sign of risk.
	case test.PValue < breachBelow:
		test.Level = Breach
	case test.PValue < watchP:
		test.Level = Watch
	}
	return test
}
