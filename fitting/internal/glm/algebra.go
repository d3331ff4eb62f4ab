package glm

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// minPivot is the share of a column's sum of squares that the columns before it
// must leave unexplained for it to count as a column of its own.
const minPivot = 1e-11

// Alias says that a column adds nothing to those before it.
type Alias struct {
	Column int
	Of     int // the earlier column with the largest part in it; 0 if it is constant
}

// Invert inverts a symmetric matrix by Gauss-Jordan elimination in column order,
// which does not depend on the columns' units. If the matrix is not positive
// definite it returns the columns at fault instead.
func Invert(symmetric *mat.Dense) (*mat.Dense, []Alias) {
	inverse := mat.DenseCopyOf(symmetric)
	n, _ := inverse.Dims()
	var aliases []Alias
	for k := range n {
		row := inverse.RawRowView(k)
		pivot := row[k]
		if !(pivot > minPivot*math.Abs(symmetric.At(k, k))) || math.IsInf(pivot, 0) {
			aliases = append(aliases, Alias{k, largestPart(symmetric, row[:k])})
			for i := range n {
				row[i] = 0
				inverse.Set(i, k, 0)
			}
			continue
		}
		row[k] = 1
		floats.Scale(1/pivot, row)
		for i := range n {
			if i != k {
				other := inverse.RawRowView(i)
				factor := other[k]
				other[k] = 0
				floats.AddScaled(other, -factor, row)
			}
		}
	}
	if aliases != nil {
		return nil, aliases
	}
	return inverse, nil
}

// largestPart takes a column's coefficients on the earlier ones.
func largestPart(gram *mat.Dense, coefficients []float64) int {
	k := len(coefficients)
	largest, size := 0, 1e-4*math.Sqrt(gram.At(k, k))
	for j := 1; j < k; j++ {
		if part := math.Abs(coefficients[j]) * math.Sqrt(gram.At(j, j)); part > size {
			largest, size = j, part
		}
	}
	return largest
}

// Sandwich returns bread * meat * bread'.
func Sandwich(bread, meat mat.Matrix) *mat.Dense {
	var half, whole mat.Dense
	half.Mul(bread, meat)
	whole.Mul(&half, bread.T())
	return &whole
}

// Times returns the product of a matrix and a vector.
func Times(m *mat.Dense, v []float64) []float64 {
	rows, _ := m.Dims()
	product := make([]float64, rows)
	for i := range product {
		product[i] = floats.Dot(m.RawRowView(i), v)
	}
	return product
}

// Pick returns the given rows and columns of a matrix.
func Pick(m *mat.Dense, rows, columns []int) *mat.Dense {
	picked := mat.NewDense(len(rows), len(columns), nil)
	for i, row := range rows {
		for j, column := range columns {
			picked.Set(i, j, m.At(row, column))
		}
	}
	return picked
}
