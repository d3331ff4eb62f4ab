package attributes

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"unsafe"

	"github.com/scorebook/scorebook/scorecard"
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

// eachByte times a byte is a word of eight such bytes.
const eachByte = 0x0101010101010101

// decodeShortNumbers reads, from a position in an object on, the members of as many features in a row as have a plain
// number of up to eight characters, followed by a comma. It returns how many those are, and the position after them.
//
// Most values are of this kind. Eight bytes are read at once, with no branch on the sign or on a digit. Each
// comma is found before its number is read, so that the processor can start on the next member meanwhile.
func decodeShortNumbers(features []feature, values []scorecard.Value, text string, at int) (read, end int) {
	values = values[:len(features)]
	for i := range features {
		f := &features[i]
		start := at + len(f.key)
		if !f.isNumeric || start+9 > len(text) || wordAt(text, at)&f.keyMask != f.keyWord {
			return i, at
		}
		for rest := len(f.key) - 8; rest > 0; rest -= 8 {
			if wordAt(text, at+rest) != wordAt(f.key, rest) {
				return i, at
			}
		}
		commas := topBitOfFirstZero(wordAt(text, start+1) ^ ','*eachByte)
		if commas == 0 {
			return i, at
		}
		length := bits.TrailingZeros64(commas)/8 + 1

		// The characters become digits that end at the top of the word. A minus sign becomes a leading zero.
		word := wordAt(text, start)
		minus := uint64(int64((word&0xff^'-')-1) >> 63) // all ones after a minus sign, and otherwise 0
		digits := (word ^ '0'*eachByte ^ minus&('-'^'0')) << (uint(-8*length) & 63)
		decimals := 0
		if points := topBitOfFirstZero(digits ^ ('.'^'0')*eachByte); points != 0 {
			point := bits.TrailingZeros64(points) / 8
			decimals = 7 - point
			throughPoint := points ^ (points - 1)
			digits = digits&^throughPoint | digits<<8&throughPoint
		}
		hasOthers := ((digits+(0x80-10)*eachByte)|digits)&(0x80*eachByte) != 0
		isBareSign := length+int(minus) == 0
		if hasOthers || isBareSign {
			return i, at
		}
		// Three multiplications join the digits into pairs, fours and an eight.
		digits = digits * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
		digits = digits * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
		digits = digits * (10000<<32 + 1) >> 32
		values[i] = scorecard.Number(float64(int64((digits^minus)-minus)) / powersOfTen[decimals&7])
		at = start + length + 1
	}
	return len(features), at
}

// topBitOfFirstZero returns 0 if no byte of a word is zero. Otherwise the lowest bit of its result is the top bit of the first such byte.
func topBitOfFirstZero(word uint64) uint64 { return (word - eachByte) &^ word & (0x80 * eachByte) }

// wordAt returns the eight bytes of a text from a position on, the first of them lowest. The caller must have
// made sure that there are so many: to check again here would add a fifth to the time of decoding.
func wordAt(text string, at int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(unsafe.Pointer(unsafe.StringData(text)), at))[:])
}

// decodeNumber reads the number that starts text. Up to 15 digits and a power of
// ten are both exact floats, so one division rounds correctly (Clinger, 1990).
func decodeNumber(text string) (x float64, length int, ok bool) {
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
