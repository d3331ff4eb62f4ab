package glm

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// NormalCDF is the standard normal distribution function.
func NormalCDF(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// NormalDensity is the standard normal density.
func NormalDensity(z float64) float64 { return math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi) }

// Mills returns the inverse Mills ratio, the density over the distribution function.
func Mills(z float64) float64 {
	if z < -30 { // both underflow soon; this is the asymptotic series
		u := 1 / (z * z)
		return -z * (1 + u*(1-u*(2-u*(10-74*u))))
	}
	return NormalDensity(z) / NormalCDF(z)
}

// Logistic returns the probability at the given log-odds.
func Logistic(logOdds float64) float64 { return 1 / (1 + math.Exp(-logOdds)) }

// Softplus returns ln(1 + e^x) without overflow.
func Softplus(x float64) float64 { return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x))) }

// Binormal is the standard bivariate normal distribution at one correlation.
type Binormal struct{ nodes []binormalNode }

type binormalNode struct{ sine, scale, weight float64 }

// NewBinormal prepares the distribution for a correlation within ±0.995. Its CDF
// integrates the density over the angle asin(rho) by Gauss-Legendre quadrature
// (Drezner and Wesolowsky), with more nodes the stronger the correlation.
func NewBinormal(rho float64) Binormal {
	n := 48
	switch size := math.Abs(rho); {
	case size < 0.3:
		n = 8
	case size < 0.75:
		n = 14
	case size < 0.925:
		n = 24
	}
	points, weights := make([]float64, n), make([]float64, n)
	quad.Legendre{}.FixedLocations(points, weights, 0, 1)
	angle, nodes := math.Asin(rho), make([]binormalNode, n)
	for i := range nodes {
		sine := math.Sin(angle * points[i])
		nodes[i] = binormalNode{sine, 1 / (1 - sine*sine), weights[i] * angle / (2 * math.Pi)}
	}
	return Binormal{nodes}
}

// CDF returns P(X < a, Y < b).
func (d Binormal) CDF(a, b float64) float64 {
	total, product, half := NormalCDF(a)*NormalCDF(b), a*b, (a*a+b*b)/2
	for _, node := range d.nodes {
		total += node.weight * math.Exp((node.sine*product-half)*node.scale)
	}
	return total
}
