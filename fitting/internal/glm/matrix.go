// Package glm fits generalised linear models to columns that it never copies whole.
//
// Everything rests on [Matrix.Sum], which expands a few hundred rows at a time
// into cache and adds up X'v and X'DX there. The order of summation depends on
// the number of rows alone, so results have the same bits on any number of cores.
package glm

import (
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/scorebook/scorebook/fitting/internal/cores"
)

const (
	blockRows      = 256
	minChunkBlocks = 16
	maxChunks      = 64
)

// Term is one column of a design, in one of three forms.
type Term struct {
	// A number: Values[Rows[i]] - Center, or Values[i] - Center if Rows is nil.
	// It is zero where Codes, if given, is not.
	Values []float64
	Rows   []int32
	Center float64
	// A lookup: Table[Codes[i]].
	Codes []uint8
	Table *[256]float64
	// A product of the two earlier columns at these positions, counting the intercept.
	Factors [2]int
}

// Matrix is a design: an intercept, then Terms.
type Matrix struct {
	Len   int // rows
	Terms []Term
}

// Width returns the number of columns, the intercept included.
func (m Matrix) Width() int { return len(m.Terms) + 1 }

// Head returns the first n rows.
func (m Matrix) Head(n int) Matrix { return Matrix{n, m.Terms} }

// Pass describes one sweep over a matrix's rows.
type Pass struct {
	From   int         // the first row
	Stride int         // if above 1, only one block in this many is visited
	Betas  [][]float64 // coefficients whose indexes Visit needs
	// The number of sums wanted of each kind.
	Vectors, Grams, Totals int
	// Visit is called for each block of rows, for several at once.
	Visit func(b *Block)
}

// Block is a run of rows during a [Pass].
type Block struct {
	Start, Len int
	Index      [][]float64 // X times each of the Betas; Visit may overwrite them
	Vector     [][]float64 // for Visit to fill: each v in X'v
	Gram       [][]float64 // for Visit to fill: the diagonal of each D in X'DX
	Total      []float64   // for Visit to add to
}

// Sums is the result of a [Pass].
type Sums struct {
	Vector [][]float64
	Gram   []*mat.Dense
	Total  []float64
}

// Sum makes one pass over the rows, on all cores.
func (m Matrix) Sum(pass Pass) Sums {
	width, step := m.Width(), blockRows*max(pass.Stride, 1)
	blocks := (m.Len - pass.From + step - 1) / step
	perChunk := max(minChunkBlocks, (blocks+maxChunks-1)/maxChunks)
	size := pass.Totals + pass.Vectors*width + pass.Grams*width*width
	partial := make([][]float64, (blocks+perChunk-1)/perChunk)
	cores.Each(len(partial), func(chunk int) {
		partial[chunk] = make([]float64, size)
		w := newWorkspace(width, pass)
		defer scratch.Put(w.memory)
		for block := chunk * perChunk; block < min(blocks, (chunk+1)*perChunk); block++ {
			start := pass.From + block*step
			w.load(m, start, min(blockRows, m.Len-start))
			w.add(pass, partial[chunk])
		}
	})
	flat := make([]float64, size)
	for _, part := range partial {
		floats.Add(flat, part)
	}
	take := func(n int) (head []float64) {
		head, flat = flat[:n:n], flat[n:]
		return head
	}
	sums := Sums{Total: take(pass.Totals)}
	for range pass.Vectors {
		sums.Vector = append(sums.Vector, take(width))
	}
	for range pass.Grams {
		gram := take(width * width)
		for i := range width {
			for j := range i {
				gram[j*width+i] = gram[i*width+j]
			}
		}
		sums.Gram = append(sums.Gram, mat.NewDense(width, width, gram))
	}
	return sums
}

// Index returns X times beta.
func (m Matrix) Index(beta []float64) []float64 {
	index := make([]float64, m.Len)
	m.Sum(Pass{Betas: [][]float64{beta}, Visit: func(b *Block) { copy(index[b.Start:], b.Index[0]) }})
	return index
}

// column is one block's values of one term. The kernels always run its full length.
type column = [blockRows]float64

var scratch = sync.Pool{New: func() any { return new([]column) }}

type workspace struct {
	memory                        *[]column
	width                         int
	x, weighted, index, vec, diag []column
	block                         Block
}

func newWorkspace(width int, pass Pass) *workspace {
	// A tile may reach past the last column; what it finds there is not used.
	padded := width + tileColumns
	w := &workspace{memory: scratch.Get().(*[]column), width: width}
	need := padded + tileRows + len(pass.Betas) + pass.Vectors + pass.Grams
	if len(*w.memory) < need {
		*w.memory = make([]column, need)
	}
	free := (*w.memory)[:need]
	clear(free)
	take := func(n int) (head []column) {
		head, free = free[:n], free[n:]
		return head
	}
	w.x, w.weighted = take(padded), take(tileRows)
	w.index, w.vec, w.diag = take(len(pass.Betas)), take(pass.Vectors), take(pass.Grams)
	for i := range w.x[0] {
		w.x[0][i] = 1
	}
	return w
}

func (w *workspace) load(m Matrix, start, n int) {
	for j := range m.Terms {
		m.Terms[j].expand(w.x, j+1, start, n)
	}
	w.block.Start, w.block.Len = start, n
	w.block.Index = views(w.block.Index, w.index, n)
	w.block.Vector = views(w.block.Vector, w.vec, n)
	w.block.Gram = views(w.block.Gram, w.diag, n)
}

// views returns the first n rows of each column, and zeroes the rest so that a
// short last block adds nothing beyond its end.
func views(into [][]float64, columns []column, n int) [][]float64 {
	into = into[:0]
	for i := range columns {
		clear(columns[i][n:])
		into = append(into, columns[i][:n])
	}
	return into
}

func (t *Term) expand(x []column, position, start, n int) {
	out := x[position][:n]
	switch {
	case t.Table != nil:
		lookup(out, t.Codes[start:start+n], t.Table)
		return
	case t.Values == nil:
		multiply(&x[position], &x[t.Factors[0]], &x[t.Factors[1]])
		return
	case t.Rows == nil && n == blockRows:
		subtract(&x[position], (*column)(t.Values[start:]), t.Center)
	case t.Rows == nil:
		for i, value := range t.Values[start : start+n] {
			out[i] = value - t.Center
		}
	default:
		gather(out, t.Values, t.Rows[start:start+n], t.Center)
	}
	if t.Codes != nil {
		for i, code := range t.Codes[start : start+n] {
			if code != 0 {
				out[i] = 0
			}
		}
	}
}

func (w *workspace) add(pass Pass, sums []float64) {
	for k, beta := range pass.Betas {
		combine(&w.index[k], w.x[:w.width], beta)
	}
	w.block.Total, sums = sums[:pass.Totals], sums[pass.Totals:]
	pass.Visit(&w.block)
	for k := range w.vec {
		for j := range w.width {
			sums[j] += dot(&w.vec[k], &w.x[j])
		}
		sums = sums[w.width:]
	}
	for k := range w.diag {
		w.addGram(&w.diag[k], sums)
		sums = sums[w.width*w.width:]
	}
}

// addGram adds the block's X'DX to the lower triangle of gram.
func (w *workspace) addGram(diagonal *column, gram []float64) {
	var products [tileRows][tileColumns]float64
	for top := 0; top < w.width; top += tileRows {
		rows := min(tileRows, w.width-top)
		for r := range rows {
			multiply(&w.weighted[r], diagonal, &w.x[top+r])
		}
		for left := 0; left < top+rows; left += tileColumns {
			tile(&products, (*[tileRows]column)(w.weighted), (*[tileColumns]column)(w.x[left:]))
			for r := range rows {
				line := gram[(top+r)*w.width:]
				for c := range min(tileColumns, w.width-left) {
					line[left+c] += products[r][c]
				}
			}
		}
	}
}
