package tabular

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"
)

// printer writes a column's value as a text file would hold it.
type printer func(parquet.Value) string

// parquetPrinter returns a column's printer, or nil and the reason to leave the column out.
func (t *Table) parquetPrinter(name string, element format.SchemaElement, columnType parquet.Type, hint countHint) (write printer, whyNot string) {
	// The library gives old files a logical type too, but drops those that it cannot decode.
	logical := element.LogicalType.Value
	if converted := columnType.LogicalType(); logical == nil && converted != nil {
		logical = converted.Value
	}
	isCount := columnType.Kind() == parquet.Int64
	switch {
	case element.ConvertedType.Valid && element.ConvertedType.V == deprecated.Interval:
		return nil, "holds intervals of months, days and milliseconds; save it as a number in one unit"
	case hint.duration != 0 && isCount:
		if clock, isTime := logical.(*format.TimeType); isTime { // as fastparquet stores it
			hint.duration = clock.Unit.Value.Duration()
		}
		t.note("column %s: read its lengths of time as days", quote(name))
		perDay := float64(24 * time.Hour / hint.duration)
		return func(v parquet.Value) string { return printFloat(float64(v.Int64())/perDay, 64) }, ""
	case hint.period != "" && isCount:
		return periodPrinter(hint.period)
	}
	switch kind := logical.(type) {
	case *format.BsonType, *format.GeometryType, *format.GeographyType:
		return nil, "holds documents or shapes; save what you need of it as numbers or text"
	case *format.DateType:
		return func(v parquet.Value) string { return printTime(time.Unix(int64(v.Int32())*86400, 0)) }, ""
	case *format.TimestampType:
		perSecond := int64(time.Second / kind.Unit.Value.Duration())
		return func(v parquet.Value) string {
			return printTime(time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*(1e9/perSecond)))
		}, ""
	case *format.TimeType:
		perSecond := int64(time.Second / kind.Unit.Value.Duration())
		return func(v parquet.Value) string {
			seconds := v.Int64() / perSecond
			return fmt.Sprintf("%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
		}, ""
	case *format.DecimalType:
		return func(v parquet.Value) string { return printDecimal(v, int(kind.Scale)) }, ""
	case *format.Float16Type:
		return func(v parquet.Value) string { return printHalf(binary.LittleEndian.Uint16(v.ByteArray())) }, ""
	case *format.IntType:
		if !kind.IsSigned && kind.BitWidth == 64 {
			return func(v parquet.Value) string { return strconv.FormatUint(v.Uint64(), 10) }, ""
		} else if !kind.IsSigned {
			return func(v parquet.Value) string { return strconv.FormatUint(uint64(v.Uint32()), 10) }, ""
		}
	case *format.UUIDType:
		return func(v parquet.Value) string {
			b := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}, ""
	}
	return printPhysical, ""
}

// periodPrinter writes one of pandas' periods as its first day.
func periodPrinter(code string) (write printer, whyNot string) {
	steps := map[string]struct{ months, days int }{"D": {0, 1}, "M": {1, 0}, "Q-DEC": {3, 0}, "A-DEC": {12, 0}, "Y-DEC": {12, 0}}
	step, known := steps[code]
	if !known {
		return nil, "holds periods other than calendar days, months, quarters or years; save it as dates"
	}
	return func(v parquet.Value) string {
		count := int(v.Int64())
		return printTime(time.Unix(0, 0).UTC().AddDate(0, count*step.months, count*step.days))
	}, ""
}

// printHalf writes a 16-bit float as the shortest decimal that stands for it, so
// that 0.1 does not become 0.0999755859375 and fall below an edge.
func printHalf(bits uint16) string {
	exponent, fraction := int(bits>>10&0x1f), float64(bits&0x3ff)
	if exponent == 0x1f { // not a number, or infinite
		return ""
	}
	if exponent > 0 {
		fraction += 1 << 10
	}
	step := math.Ldexp(1, max(exponent, 1)-25)
	x := fraction * step
	for digits := 0; x != math.Trunc(x); digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64) // FormatFloat wrote it
		// Below a power of two, the next float is only half a step away.
		if off := short - x; off < step/2 && -off < step/2 && (fraction != 1<<10 || -off < step/4) {
			x = short
			break
		}
	}
	if bits>>15 == 1 && x != 0 {
		x = -x
	}
	return printFloat(x, 64)
}

func printPhysical(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Boolean:
		return strconv.FormatBool(v.Boolean())
	case parquet.Int32:
		return strconv.Itoa(int(v.Int32()))
	case parquet.Int64:
		return strconv.FormatInt(v.Int64(), 10)
	case parquet.Int96: // Spark's timestamp: nanoseconds of the day, then the Julian day
		const julianUnixEpoch = 2440588
		words := v.Int96()
		return printTime(time.Unix((int64(words[2])-julianUnixEpoch)*86400, int64(words[1])<<32|int64(words[0])))
	case parquet.Float:
		return printFloat(float64(v.Float()), 32)
	case parquet.Double:
		return printFloat(v.Double(), 64)
	case parquet.ByteArray, parquet.FixedLenByteArray:
	}
	if !utf8.Valid(v.ByteArray()) {
		return hex.EncodeToString(v.ByteArray())
	}
	return clean(string(v.ByteArray()))
}

// printFloat writes the shortest exact decimal, so a whole number has no point.
func printFloat(x float64, bits int) string {
	if size := math.Abs(x); size != 0 && (size < 1e-9 || size >= 1e21) {
		return strconv.FormatFloat(x, 'e', -1, bits)
	}
	return typedNumber(strconv.FormatFloat(x, 'f', -1, bits))
}

func printTime(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format(time.DateTime), " 00:00:00")
}

func printDecimal(v parquet.Value, scale int) string {
	unscaled := new(big.Int)
	switch v.Kind() { //nolint:exhaustive // Parquet stores a decimal as an integer or as bytes.
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default: // big-endian two's complement
		b := v.ByteArray()
		unscaled.SetBytes(b)
		if len(b) > 0 && b[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	const widestScale = 100 // Arrow's decimals have up to 76 digits
	if scale <= 0 || scale > widestScale {
		return strings.TrimSuffix(fmt.Sprintf("%se%d", unscaled, -scale), "e0")
	}
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	text := new(big.Rat).SetFrac(unscaled, divisor).FloatString(scale)
	return typedNumber(strings.TrimSuffix(strings.TrimRight(text, "0"), "."))
}
