//go:build !amd64 || purego

package glm

func multiply(out, a, b *column)                      { multiplyPortable(out, a, b) }
func combine(out *column, x []column, beta []float64) { combinePortable(out, x, beta) }
func dot(a, b *column) float64                        { return dotPortable(a, b) }

func subtract(out, values *column, center float64) { subtractPortable(out, values, center) }

func lookup(out []float64, codes []uint8, table *[256]float64) { lookupPortable(out, codes, table) }

func tile(out *[tileRows][tileColumns]float64, a *[tileRows]column, b *[tileColumns]column) {
	tilePortable(out, a, b)
}

// Sigmoid replaces each log-odds by its probability.
func Sigmoid(values []float64) { sigmoidPortable(values) }
