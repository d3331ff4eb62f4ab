package attributes

import (
	"math"
	"math/bits"
	"strconv"
)

// AppendNumber appends the shortest JSON number that reads back as the finite x.
func AppendNumber(b []byte, x float64) []byte {
	size := math.Abs(x)
	// No two decimals of up to 15 digits are the same float, so one that fits is the shortest.
	if millionths := math.Round(size * 1e6); size < 1e9 && millionths/1e6 == size {
		return appendMillionths(b, x < 0, uint64(millionths))
	}
	if size < 1e-6 || size >= 1e21 {
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}

func appendMillionths(b []byte, negative bool, n uint64) []byte {
	if negative {
		b = append(b, '-')
	}
	b = strconv.AppendUint(b, n/1e6, 10)
	if n%1e6 == 0 {
		return b
	}
	point := len(b)
	b = strconv.AppendUint(b, 1e6+n%1e6, 10) // the leading 1 keeps the zeros, and makes room
	b[point] = '.'
	for b[len(b)-1] == '0' {
		b = b[:len(b)-1]
	}
	return b
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// decodeNumber reads the number that starts text. Up to 15 digits and a power of
// ten are both exact floats, so one division rounds correctly (Clinger, 1990).
func decodeNumber(text string) (x float64, length int, ok bool) {
	if len(text) <= 8 {
		return decodeLongNumber(text)
	}
	// Most numbers are short. Their eight bytes are read at once, with no branch on the sign or on a digit.
	start := int((uint32(text[0]^'-') - 1) >> 31) // 1 after a minus sign, and otherwise 0
	const eachByte = 0x0101010101010101
	digits := wordAt(text[start:]) ^ '0'*eachByte
	others := ((digits + (0x80-10)*eachByte) | digits) & (0x80 * eachByte) // the top bit of each byte that is no digit
	whole := bits.TrailingZeros64(others) / 8
	end, count := whole, whole
	if whole < 8 && text[start+whole] == '.' {
		end = bits.TrailingZeros64(others&(others-1)) / 8
		count = end - 1
		beforePoint := uint64(1)<<(8*whole) - 1
		digits = digits&beforePoint | digits>>8&^beforePoint
	}
	if whole == 0 || end == 8 || text[start+end] == 'e' {
		return decodeLongNumber(text)
	}
	// Three multiplications join the digits into pairs, fours and an eight.
	digits <<= 64 - 8*count
	digits = digits * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	digits = digits * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	digits = digits * (10000<<32 + 1) >> 32
	return float64(int64(digits)*int64(1-2*start)) / powersOfTen[count-whole], start + end, true
}

// wordAt returns a text's first eight bytes, the first of them lowest.
func wordAt(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

func decodeLongNumber(text string) (x float64, length int, ok bool) {
	if text == "" {
		return 0, 0, false
	}
	start := 0
	if text[0] == '-' {
		start = 1
	}
	var digits int64
	end, decimals := start, 0
	for ; end < len(text) && text[end]-'0' <= 9; end++ {
		digits = digits*10 + int64(text[end]-'0')
	}
	if end < len(text) && text[end] == '.' {
		for end++; end < len(text) && text[end]-'0' <= 9; end++ {
			digits = digits*10 + int64(text[end]-'0')
			decimals++
		}
	}
	if end > start && end-start < len(powersOfTen) && end < len(text) && text[end] != 'e' {
		return float64(digits*int64(1-2*start)) / powersOfTen[decimals], end, true
	}
	for end < len(text) && text[end] != ',' && text[end] != '}' && text[end] != ']' {
		end++
	}
	x, err := strconv.ParseFloat(text[:end], 64)
	return x, end, err == nil
}
