package fitting

import (
	"fmt"
	"math"
	"slices"
)

// scoreBands divide the financed-only model's probability of good. Each is closed on the right.
type scoreBands struct {
	edges []float64 // with 0 and 1
	equal bool
}

// scoreBands returns bands of equal width or, if the options ask, of equal shares of the training applicants.
func (s *fitState) scoreBands() scoreBands {
	n := s.options.Bands
	if s.options.QuantileBands {
		return scoreBands{edges: slices.Concat([]float64{0}, s.units.quantiles(s.probabilities(s.units), n), []float64{1})}
	}
	bands := scoreBands{equal: true}
	for k := range n + 1 {
		bands.edges = append(bands.edges, float64(k)/float64(n))
	}
	return bands
}

// quantiles returns the n-1 edges that cut the units' scores into n parts of equal weight. Each lies between
// two scores, and ties can make edges repeat. A score may be NaN, which takes no part.
func (s *sample) quantiles(scores []float64, n int) (edges []float64) {
	ranks := slices.DeleteFunc(rankExactly(scores, s), func(r rank) bool { return math.IsNaN(r.score) })
	total, below := ranks.total().all(), 0.0
	for i, r := range ranks {
		below += r.all()
		for len(edges) < n-1 && below >= total*float64(len(edges)+1)/float64(n)*(1-1e-12) {
			edges = append(edges, (r.score+ranks[min(i+1, len(ranks)-1)].score)/2)
		}
	}
	return edges
}

func (b scoreBands) len() int { return len(b.edges) - 1 }

func (b scoreBands) of(p float64) uint8 {
	if b.equal {
		return bandOf(p, b.len())
	}
	band, _ := slices.BinarySearch(b.edges[1:b.len()], p)
	return uint8(band)
}

func (b scoreBands) ofEach(p []float64) []uint8 {
	bands := make([]uint8, len(p))
	for unit, probability := range p {
		bands[unit] = b.of(probability)
	}
	return bands
}

func (b scoreBands) name(band int) string {
	return fmt.Sprintf("(%.4g, %.4g]", b.edges[band], b.edges[band+1])
}

// bandOf returns the position of p among n equal bands, closed on the right.
func bandOf(p float64, n int) uint8 {
	return uint8(max(int(math.Ceil(p*float64(n))), 1) - 1)
}

func newBand(name string, t binCounts, figures map[string]float64) Band {
	return Band{name, t.Weight(), t.Bad, t.rejected, finiteOnly(figures)}
}

// warnOfLopsidedBands is for a strategy whose card depends on its bands.
func (e *estimate) warnOfLopsidedBands(o Options) {
	const crowded = 0.7
	var all, most float64
	for _, band := range e.bands {
		all += band.NotFinanced
		most = max(most, band.NotFinanced)
	}
	if most > crowded*all && !o.QuantileBands && len(o.ScoreEdges) == 0 {
		e.warn(warnNote, "one score band holds most of the rejects; --quantile-bands makes bands of equal size")
	}
}
