//go:build !purego

package glm

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

//go:noescape
func multiplyAVX2(out, a, b *column)

//go:noescape
func combineAVX2(out, x *column, beta []float64)

//go:noescape
func dotAVX2(a, b *column) float64

//go:noescape
func tileAVX2(out *[tileRows][tileColumns]float64, a *[tileRows]column, b *[tileColumns]column)

//go:noescape
func sigmoidAVX2(values []float64, constants *float64)

//go:noescape
func subtractAVX2(out, values *column, center float64)

// lookupAVX2 is right, and says so, only if every code is below 16.
//
//go:noescape
func lookupAVX2(out *column, codes *[blockRows]uint8, table *[256]float64) bool

func lookup(out []float64, codes []uint8, table *[256]float64) {
	if !hasAVX2 || len(codes) != blockRows || !lookupAVX2((*column)(out), (*[blockRows]uint8)(codes), table) {
		lookupPortable(out, codes, table)
	}
}

func subtract(out, values *column, center float64) {
	if hasAVX2 {
		subtractAVX2(out, values, center)
	} else {
		subtractPortable(out, values, center)
	}
}

func multiply(out, a, b *column) {
	if hasAVX2 {
		multiplyAVX2(out, a, b)
	} else {
		multiplyPortable(out, a, b)
	}
}

func combine(out *column, x []column, beta []float64) {
	if hasAVX2 {
		combineAVX2(out, &x[0], beta[:len(x)])
	} else {
		combinePortable(out, x, beta)
	}
}

func dot(a, b *column) float64 {
	if hasAVX2 {
		return dotAVX2(a, b)
	}
	return dotPortable(a, b)
}

func tile(out *[tileRows][tileColumns]float64, a *[tileRows]column, b *[tileColumns]column) {
	if hasAVX2 {
		tileAVX2(out, a, b)
	} else {
		tilePortable(out, a, b)
	}
}

// Sigmoid replaces each log-odds by its probability.
func Sigmoid(values []float64) {
	if whole := len(values) &^ (lanes - 1); hasAVX2 && whole > 0 {
		sigmoidAVX2(values[:whole], &expConstants[0])
		values = values[whole:]
	}
	sigmoidPortable(values)
}
