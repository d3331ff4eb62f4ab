package fitting

import (
	"github.com/scorebook/scorebook/fitting/internal/binning"
	"github.com/scorebook/scorebook/fitting/internal/cores"
)

// A sample is a set of applicants arranged as units, the financed ones first. A
// unit is one row of the Dataset or, in a pooled sample, all the financed rows
// (or all the rejects) that share every bin.
type sample struct {
	rows     []int32   // the Dataset row that stands for each unit
	financed int       // the number of financed units
	good     []float64 // each financed unit's share of goods
	weights  []float64 // nil means 1 throughout
	pooled   bool      // then weights count rows
	whole    bool      // unit i is row i, for every row
	labels   []Label   // nil if pooled
	counts   Counts
	total    binCounts
	codes    map[*feature][]uint8 // each unit's bin, kept by encode
	scores   []float64            // room for fitState.scores
}

// binCounts is what a bin or a band holds.
type binCounts struct {
	binning.Count
	rejected     float64
	rejectedRows int
}

func (t binCounts) plus(other binCounts) binCounts {
	return binCounts{t.Plus(other.Count), t.rejected + other.rejected, t.rejectedRows + other.rejectedRows}
}

// all returns the weight of the financed and the rejected together.
func (t binCounts) all() float64 { return t.Weight() + t.rejected }

// allRows returns the number of financed and rejected rows together.
func (t binCounts) allRows() int { return t.Rows + t.rejectedRows }

// restsOnInference reports whether a bin's loans are too few to speak for its
// applicants: under a tenth of them, or under half and only a handful.
func (t binCounts) restsOnInference() bool {
	return t.Weight() < t.all()/10 || t.Weight() < t.rejected && t.Rows < steadyRows
}

// newSample takes the rows that include marks, or all if it is nil. The labels
// stand in for the Dataset's own, so a caller can hide outcomes.
func newSample(data *Dataset, labels []Label, include []bool) *sample {
	var n [Bad + 1]int
	for row, label := range labels {
		if include == nil || include[row] {
			n[label]++
		}
	}
	s := &sample{financed: n[Good] + n[Bad], counts: Counts{n[Good], n[Bad], n[Unknown]}, codes: map[*feature][]uint8{}}
	s.rows = make([]int32, s.financed+n[Unknown])
	s.labels, s.good = make([]Label, len(s.rows)), make([]float64, s.financed)
	s.whole = s.financed == len(labels)
	shareGood := [Bad + 1]float64{Good: 1}
	financed, rejected := 0, s.financed
	for row, label := range labels {
		switch {
		case include != nil && !include[row]:
		case label == Unknown:
			s.rows[rejected] = int32(row)
			rejected++
		default:
			s.rows[financed], s.labels[financed], s.good[financed] = int32(row), label, shareGood[label]
			financed++
		}
	}
	sums := [Bad + 1]float64{float64(n[Unknown]), float64(n[Good]), float64(n[Bad])}
	if len(data.Weights) > 0 {
		sums, s.weights = [Bad + 1]float64{}, make([]float64, len(s.rows))
		for i, row := range s.rows {
			s.weights[i] = data.Weights[row]
			sums[s.labels[i]] += s.weights[i]
		}
	}
	s.total = binCounts{binning.Count{Good: sums[Good], Bad: sums[Bad], Rows: s.financed}, sums[Unknown], n[Unknown]}
	return s
}

// where returns those of an unpooled sample's rows for which keep holds, with the
// labels that keep gives them.
func (s *sample) where(data *Dataset, keep func(row int32, label Label) (Label, bool)) *sample {
	labels, include := make([]Label, len(data.Labels)), make([]bool, len(data.Labels))
	for i, row := range s.rows {
		labels[row], include[row] = keep(row, s.labels[i])
	}
	return newSample(data, labels, include)
}

// loans returns an unpooled sample without its rejects.
func (s *sample) loans(data *Dataset) *sample {
	return s.where(data, func(_ int32, label Label) (Label, bool) { return label, label != Unknown })
}

func (s *sample) len() int { return len(s.rows) }

func (s *sample) weight(unit int) float64 {
	if s.weights == nil {
		return 1
	}
	return s.weights[unit]
}

// size returns the number of rows in a unit.
func (s *sample) size(unit int) float64 {
	if s.pooled {
		return s.weights[unit]
	}
	return 1
}

// add counts one unit into t.
func (s *sample) add(t *binCounts, unit int) {
	weight := s.weight(unit)
	if unit >= s.financed {
		t.rejected += weight
		t.rejectedRows += int(s.size(unit))
		return
	}
	t.Good += weight * s.good[unit]
	t.Bad += weight * (1 - s.good[unit])
	t.Rows += int(s.size(unit))
}

// countBy counts the units by a code below n.
func (s *sample) countBy(codes []uint8, n int) []binCounts {
	byBin := make([]binCounts, n)
	if s.weights != nil {
		for unit, code := range codes {
			s.add(&byBin[code], unit)
		}
		return byBin
	}
	var rows [256][4]int32
	for unit, label := range s.labels[:len(codes)] {
		rows[codes[unit]][label&3]++
	}
	for code := range byBin {
		byBin[code] = countsOfRows(rows[code])
	}
	return byBin
}

// countsOfRows takes the numbers of unweighted rows by label.
func countsOfRows(n [4]int32) binCounts {
	financed := binning.Count{Good: float64(n[Good]), Bad: float64(n[Bad]), Rows: int(n[Good] + n[Bad])}
	return binCounts{financed, float64(n[Unknown]), int(n[Unknown])}
}

// encode makes sure that codes has the given features.
func (s *sample) encode(features []*feature) {
	found := make([][]uint8, len(features))
	cores.Each(len(features), func(i int) {
		var known bool
		found[i], known = s.codes[features[i]]
		if !known {
			found[i] = features[i].encode(s.rows)
		}
	})
	for i, f := range features {
		s.codes[f] = found[i]
	}
}

// pool merges the rows that share every bin. It returns s itself if the rows have
// weights, if a feature has no bins, or if the combinations outnumber the rows.
func (s *sample) pool(features []*feature) *sample {
	strides, cells := make([][256]int32, len(features)), 1
	for i, f := range features {
		occupied := 0
		for bin, t := range f.byBin {
			if t.all() > 0 {
				strides[i][bin] = int32(occupied * cells)
				occupied++
			}
		}
		cells *= occupied
		if f.linear || s.weights != nil || cells > 2*s.len() || cells > 1<<22 {
			return s
		}
	}
	s.encode(features)
	const run = 8192
	keys := make([]int32, s.len())
	cores.Each((len(keys)+run-1)/run, func(k int) {
		part := keys[k*run : min((k+1)*run, len(keys))]
		for i, f := range features {
			stride := &strides[i]
			for unit, code := range s.codes[f][k*run:][:len(part)] {
				part[unit] += stride[code]
			}
		}
	})
	rows := make([][4]int32, cells) // by label
	for unit, key := range keys {
		rows[key][s.labels[unit]&3]++
	}
	return s.merge(keys, rows)
}

// merge makes a unit of each key's financed rows and one of its rejects, in the
// order of their first rows. It empties rows.
func (s *sample) merge(keys []int32, rows [][4]int32) *sample {
	most := min(s.len(), len(rows))
	p := &sample{
		pooled: true, counts: s.counts, total: s.total, codes: map[*feature][]uint8{},
		rows: make([]int32, 0, most), good: make([]float64, 0, most), weights: make([]float64, 0, most),
	}
	for unit, key := range keys[:s.financed] {
		if n := &rows[key]; n[Good]+n[Bad] > 0 {
			size := float64(n[Good] + n[Bad])
			p.rows, p.weights, p.good = append(p.rows, s.rows[unit]), append(p.weights, size), append(p.good, float64(n[Good])/size)
			n[Good], n[Bad] = 0, 0
		}
	}
	p.financed = p.len()
	for i, key := range keys[s.financed:] {
		if n := &rows[key]; n[Unknown] > 0 {
			p.rows, p.weights = append(p.rows, s.rows[s.financed+i]), append(p.weights, float64(n[Unknown]))
			n[Unknown] = 0
		}
	}
	return p
}
