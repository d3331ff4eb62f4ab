package glm

import "math"

// The portable kernels. Each does the arithmetic of its vector twin in the same
// order, so the two agree to the last bit.

const (
	lanes       = 4
	tileRows    = 3
	tileColumns = 4
)

func lookupPortable(out []float64, codes []uint8, table *[256]float64) {
	for ; len(codes) >= 8 && len(out) >= 8; codes, out = codes[8:], out[8:] {
		out[0], out[1], out[2], out[3] = table[codes[0]], table[codes[1]], table[codes[2]], table[codes[3]]
		out[4], out[5], out[6], out[7] = table[codes[4]], table[codes[5]], table[codes[6]], table[codes[7]]
	}
	for i, code := range codes {
		out[i] = table[code]
	}
}

func gather(out, values []float64, rows []int32, center float64) {
	for ; len(rows) >= 4 && len(out) >= 4; rows, out = rows[4:], out[4:] {
		a, b, c, d := values[rows[0]], values[rows[1]], values[rows[2]], values[rows[3]]
		out[0], out[1], out[2], out[3] = a-center, b-center, c-center, d-center
	}
	for i, row := range rows {
		out[i] = values[row] - center
	}
}

func subtractPortable(out, values *column, center float64) {
	for i := range out {
		out[i] = values[i] - center
	}
}

func multiplyPortable(out, a, b *column) {
	for i := range out {
		out[i] = a[i] * b[i]
	}
}

// combinePortable sets out to the sum of beta[j] * x[j].
func combinePortable(out *column, x []column, beta []float64) {
	clear(out[:])
	for j := range x {
		for i := range out {
			out[i] = math.FMA(beta[j], x[j][i], out[i])
		}
	}
}

func dotPortable(a, b *column) float64 {
	var sum [4 * lanes]float64
	for i := range a {
		sum[i%len(sum)] = math.FMA(a[i], b[i], sum[i%len(sum)])
	}
	for i := range lanes {
		sum[i] = (sum[i] + sum[i+lanes]) + (sum[i+2*lanes] + sum[i+3*lanes])
	}
	return (sum[0] + sum[1]) + (sum[2] + sum[3])
}

// tilePortable sets out[r][c] to the dot product of a[r] and b[c].
func tilePortable(out *[tileRows][tileColumns]float64, a *[tileRows]column, b *[tileColumns]column) {
	for r := range a {
		for c := range b {
			var s0, s1, s2, s3 float64
			left, right := &a[r], &b[c]
			for i := 0; i <= blockRows-lanes; i += lanes {
				s0 = math.FMA(left[i], right[i], s0)
				s1 = math.FMA(left[i+1], right[i+1], s1)
				s2 = math.FMA(left[i+2], right[i+2], s2)
				s3 = math.FMA(left[i+3], right[i+3], s3)
			}
			out[r][c] = (s0 + s1) + (s2 + s3)
		}
	}
}

// expConstants serve exp(x) = 2^k exp(r), where k is the integer nearest x/ln 2
// and exp(r) is a Taylor series. The assembly reads them by position.
var expConstants = [...]float64{
	-700, 700, // the range of x
	math.Log2E,
	-6.93147180369123816490e-01, -1.90821492927058770002e-10, // -ln 2 in two parts
	1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320,
	1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1, 1,
}

func sigmoidPortable(values []float64) {
	c := &expConstants
	for i, index := range values {
		x := min(max(-index, c[0]), c[1])
		k := math.RoundToEven(x * c[2])
		r := math.FMA(k, c[4], math.FMA(k, c[3], x))
		series := c[5]
		for _, coefficient := range c[6:] {
			series = math.FMA(series, r, coefficient)
		}
		values[i] = 1 / (1 + math.Float64frombits(math.Float64bits(series)+uint64(int64(k))<<52))
	}
}
