package smooth

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/cores"
	"github.com/scorebook/scorebook/fitting/internal/glm"
)

// Target is what a model predicts, for the first len(Y) rows of its features.
type Target struct {
	Y       []float64 // each from 0 to 1, and not all at one end
	Weights []float64 // nil means 1 throughout
	// Precision is how many outcomes each row counts for, where Y holds probabilities. Zero means 1.
	Precision float64
}

func (t Target) weight(row int) float64 {
	if t.Weights == nil {
		return 1
	}
	return t.Weights[row]
}

// rows are a target with its features. A model's coefficients are the intercept,
// then the terms of each feature in turn.
type rows struct {
	Target
	features []*Feature
	starts   []int      // each feature's first coefficient, then their number
	classes  [2]float64 // the weight of the 0s and of the 1s
	// scale turns weights into the number of unweighted rows that would tell as
	// much. Without it, multiplying all weights by 100 would overrule the priors.
	scale float64
}

func newRows(target Target, features []*Feature) *rows {
	r := &rows{Target: target, features: features, starts: []int{1}, scale: cmp.Or(target.Precision, 1)}
	for i, f := range features {
		r.starts = append(r.starts, r.starts[i]+len(f.terms))
	}
	if target.Weights == nil {
		r.classes[1] = floats.Sum(target.Y)
		r.classes[0] = float64(len(target.Y)) - r.classes[1]
		return r
	}
	var squares [2]float64
	for row, y := range target.Y {
		weight := target.Weights[row]
		for class, share := range [2]float64{1 - y, y} {
			r.classes[class] += share * weight
			squares[class] += share * weight * weight
		}
	}
	// The information over the variance of the score, in a model with no features.
	p := r.classes[1] / (r.classes[0] + r.classes[1])
	r.scale *= r.classes[0] * p / (squares[0]*p*p + squares[1]*(1-p)*(1-p))
	return r
}

func (r *rows) width() int { return r.starts[len(r.features)] }

// own returns feature i's part of a list with one element for each coefficient.
func (r *rows) own(i int, all []float64) []float64 { return all[r.starts[i]:r.starts[i+1]] }

const (
	blockRows = 1024
	maxChunks = 16
)

// eachBlock calls visit with the log-odds of each block of rows. The blocks of
// one chunk come in order, and several chunks run at once. The chunks depend on
// the number of rows alone, so sums by chunk are the same on any number of cores.
func (r *rows) eachBlock(beta []float64, visit func(chunk, start int, index []float64)) {
	curves := make([]*Curve, len(r.features))
	for i, f := range r.features {
		curves[i] = f.curve(r.own(i, beta))
	}
	n, chunks := len(r.Y), r.chunks()
	cores.Each(chunks, func(chunk int) {
		var space [blockRows]float64
		for start, end := chunk*n/chunks, (chunk+1)*n/chunks; start < end; start += blockRows {
			index := space[:min(blockRows, end-start)]
			for i := range index {
				index[i] = beta[0]
			}
			r.addCurves(index, start, curves)
			visit(chunk, start, index)
		}
	})
}

func (r *rows) chunks() int { return min(1+len(r.Y)/(16*blockRows), maxChunks) }

// addCurves takes the features four at a time, which halves the time of a large fit.
func (r *rows) addCurves(index []float64, start int, curves []*Curve) {
	codes := func(j int) []uint8 { return r.features[j].codes[start:][:len(index)] }
	j := 0
	for ; j+4 <= len(curves); j += 4 {
		a, b, c, d := codes(j), codes(j+1), codes(j+2), codes(j+3)
		ca, cb, cc, cd := curves[j], curves[j+1], curves[j+2], curves[j+3]
		for i := range index {
			index[i] += (ca[a[i]] + cb[b[i]]) + (cc[c[i]] + cd[d[i]])
		}
	}
	for ; j < len(curves); j++ {
		curve := curves[j]
		for i, cell := range codes(j) {
			index[i] += curve[cell]
		}
	}
}

// sumByCell adds a block's values to the cells of each feature.
func sumByCell(sums []Curve, features []*Feature, start int, values []float64) {
	codes := func(j int) []uint8 { return features[j].codes[start:][:len(values)] }
	j := 0
	for ; j+4 <= len(features); j += 4 {
		a, b, c, d := codes(j), codes(j+1), codes(j+2), codes(j+3)
		four := (*[4]Curve)(sums[j:])
		for i, value := range values {
			four[0][a[i]] += value
			four[1][b[i]] += value
			four[2][c[i]] += value
			four[3][d[i]] += value
		}
	}
	for ; j < len(features); j++ {
		sum := &sums[j]
		for i, cell := range codes(j) {
			sum[cell] += values[i]
		}
	}
}

// cellSums sums a figure for each row by the cells of the given features. The
// function figures receives a block's probabilities, and overwrites them.
func (r *rows) cellSums(beta []float64, features []*Feature, figures func(start int, p []float64)) []Curve {
	byChunk := make([][]Curve, r.chunks())
	for chunk := range byChunk {
		byChunk[chunk] = make([]Curve, len(features))
	}
	r.eachBlock(beta, func(chunk, start int, values []float64) {
		glm.Sigmoid(values)
		figures(start, values)
		if r.Weights != nil {
			floats.Mul(values, r.Weights[start:][:len(values)])
		}
		sumByCell(byChunk[chunk], features, start, values)
	})
	sums := byChunk[0]
	for j := range sums {
		for _, other := range byChunk[1:] {
			floats.Add(sums[j][:], other[j][:])
		}
		floats.Scale(r.scale, sums[j][:])
	}
	return sums
}

func (r *rows) toResiduals(start int, p []float64) { floats.SubTo(p, r.Y[start:][:len(p)], p) }

func toCurvatures(_ int, p []float64) {
	for i := range p {
		p[i] *= 1 - p[i]
	}
}

// gradient returns the log-likelihood's slope. It costs two steps for each row and
// feature, however many terms the features have.
func (r *rows) gradient(beta []float64) []float64 {
	sums := r.cellSums(beta, r.features, r.toResiduals)
	gradient := []float64{floats.Sum(sums[0][:])}
	for j, f := range r.features {
		for _, t := range f.terms {
			gradient = append(gradient, floats.Dot(t.values[:len(f.cells)], sums[j][:len(f.cells)]))
		}
	}
	return gradient
}

// terms returns a column for each coefficient after the intercept. It covers all the features' rows, also those past the target's.
func (r *rows) terms() (terms []glm.Term) {
	for _, f := range r.features {
		for _, t := range f.terms {
			terms = append(terms, glm.Term{Codes: f.codes, Table: t.values})
		}
	}
	return terms
}

// information returns minus the log-likelihood's second derivatives, with the
// weights times scale. Its cost grows with the square of the number of terms.
func (r *rows) information(beta []float64, scale float64) *mat.Dense {
	x := glm.Matrix{Len: len(r.Y), Terms: r.terms()}
	return x.Sum(glm.Pass{Betas: [][]float64{beta}, Grams: 1, Visit: func(b *glm.Block) {
		glm.Sigmoid(b.Index[0])
		for i, p := range b.Index[0] {
			b.Gram[0][i] = scale * r.weight(b.Start+i) * p * (1 - p)
		}
	}}).Gram[0]
}

const (
	// thinnedClassRows is about how many rows of each class a thinned sample has.
	thinnedClassRows = 5000
	// thinnedCellRows is about the fewest that it has of any cell.
	thinnedCellRows = 30
)

// Thin returns a weighted sample of many rows that stands for them, with its features.
func Thin(target Target, features []*Feature) (Target, []*Feature) {
	thinned := newRows(target, features).thinned()
	return thinned.Target, thinned.features
}

// thinned returns a weighted sample that stands for the rows, or r itself if they
// are few. It favours the rarer class and rare cells, which carry more information.
func (r *rows) thinned() *rows {
	n := len(r.Y)
	if n <= 3*thinnedClassRows {
		return r
	}
	rates := [2]float64{thinnedClassRows / r.classes[0], thinnedClassRows / r.classes[1]}
	const fewRows = 2 * thinnedCellRows // in a thinned sample, below which a cell is rare
	isRare := func(c Cell) bool { return c.Rows > 0 && c.Rows*2*thinnedClassRows < fewRows*n }
	withRare := slices.DeleteFunc(slices.Clone(r.features), func(f *Feature) bool { return !slices.ContainsFunc(f.cells, isRare) })
	var kept []int
	target := Target{Precision: r.Precision}
	for row, y := range r.Y {
		chance := ((1-y)*rates[0] + y*rates[1]) * r.weight(row)
		for _, f := range withRare {
			chance = max(chance, thinnedCellRows/float64(f.cells[f.codes[row]].Rows))
		}
		if uniformAt(row) < chance {
			kept = append(kept, row)
			target.Y, target.Weights = append(target.Y, y), append(target.Weights, r.weight(row)/min(chance, 1))
		}
	}
	features := make([]*Feature, len(r.features))
	for j, f := range r.features {
		features[j] = &Feature{make([]uint8, len(kept)), f.cells, f.ranges, f.terms}
		for i, row := range kept {
			features[j].codes[i] = f.codes[row]
		}
	}
	return newRows(target, features)
}

// uniformAt returns a number from 0 to 1 that looks random and depends on the row alone.
func uniformAt(row int) float64 {
	x := uint64(row+1) * 0x9E3779B97F4A7C15
	x = (x ^ x>>31) * 0xBF58476D1CE4E5B9
	return float64(x>>11) / (1 << 53)
}
