//go:build !amd64 || purego

package glm

func multiply(out, a, b *column)                      { multiplyPortable(out, a, b) }
func combine(out *column, x []column, beta []float64) { combinePortable(out, x, beta) }
func dot(a, b *column) float64                        { return dotPortable(a, b) }

func tile(out *[tileRows][tileColumns]float64, a *[tileRows]column, b *[tileColumns]column) {
	tilePortable(out, a, b)
}

// Sigmoid replaces each log-odds by its probability.
func Sigmoid(values []float64) { sigmoidPortable(values) }
