package fitting

import (
	"fmt"
	"math"
)

// bandOf returns the position of p among n equal bands, closed on the right.
func bandOf(p float64, n int) uint8 {
	return uint8(max(int(math.Ceil(p*float64(n))), 1) - 1)
}

func bandsOf(p []float64, n int) []uint8 {
	bands := make([]uint8, len(p))
	for unit, probability := range p {
		bands[unit] = bandOf(probability, n)
	}
	return bands
}

func probabilityBandName(band, n int) string {
	return fmt.Sprintf("(%.4g, %.4g]", float64(band)/float64(n), float64(band+1)/float64(n))
}

func newBand(name string, t binCounts, figures map[string]float64) Band {
	return Band{name, t.Weight(), t.Bad, t.rejected, finiteOnly(figures)}
}
