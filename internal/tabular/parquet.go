package tabular

import (
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scorebook/scorebook/internal/fault"
)

func (t *Table) openParquet(content *io.SectionReader) (err error) {
	// The library trusts the file's own offsets and counts.
	defer func() {
		if cause := recover(); cause != nil {
			err = t.damaged("Parquet", fmt.Errorf("%v", cause))
		}
	}()
	file, err := parquet.OpenFile(content, content.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return t.damaged("Parquet", err)
	}
	var unpacked float64
	for _, group := range file.Metadata().RowGroups {
		for _, chunk := range group.Columns {
			unpacked += float64(chunk.MetaData.TotalUncompressedSize)
		}
	}
	if max(unpacked, float64(file.NumRows())*float64(len(file.Schema().Columns())+2)) > float64(unpackedLimit(content.Size())) {
		return t.overpacked()
	}
	var names []string
	var printers []func(parquet.Value) string
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		name := clean(strings.Join(path, "."))
		if leaf.MaxRepetitionLevel > 0 {
			t.note("left out column %s, which holds lists", quote(path[0]))
		}
		if leaf.MaxRepetitionLevel > 0 || strings.HasPrefix(name, "__index_level_") { // pandas' unnamed row index
			name = ""
		}
		names, printers = append(names, name), append(printers, parquetPrinter(leaf.Node.Type()))
	}
	if err := t.checkSize(1, len(names), 0, 0); err != nil {
		return err
	}
	if err := t.setBare(names); err != nil {
		return err
	}
	if len(t.columns) == 0 {
		return fault.Invalid("%s has no column of single values; save it as a flat table", t.name)
	}
	return t.convert(func(visit func(Row) error) error { return t.readParquet(file, printers, visit) }, content.Size())
}

func (t *Table) readParquet(file *parquet.File, printers []func(parquet.Value) string, visit func(Row) error) error {
	reader := parquet.NewReader(file)
	defer reader.Close()
	batch, row := make([]parquet.Row, 64), Row{Cells: make([]string, len(printers))}
	for {
		count, readErr := reader.ReadRows(batch)
		for _, values := range batch[:count] {
			clear(row.Cells)
			for _, value := range values {
				if !value.IsNull() {
					row.Cells[value.Column()] = printers[value.Column()](value)
				}
			}
			row.Line++
			if err := visit(row); err != nil {
				return err
			}
		}
		switch ended := errors.Is(readErr, io.EOF) || (readErr == nil && count == 0); {
		case ended && int64(row.Line) == file.NumRows():
			return nil
		case ended:
			return t.damaged("Parquet", fmt.Errorf("%d of %d rows are there", row.Line, file.NumRows()))
		case readErr != nil:
			return t.damaged("Parquet", readErr)
		}
	}
}

// parquetPrinter returns what writes a column's values as a text file would hold them.
func parquetPrinter(columnType parquet.Type) func(parquet.Value) string {
	logical := columnType.LogicalType()
	if logical == nil {
		return printPhysical
	}
	switch kind := logical.Value.(type) {
	case *format.DateType:
		return func(v parquet.Value) string { return printTime(time.Unix(int64(v.Int32())*86400, 0)) }
	case *format.TimestampType:
		perSecond := int64(time.Second / kind.Unit.Value.Duration())
		return func(v parquet.Value) string {
			return printTime(time.Unix(v.Int64()/perSecond, v.Int64()%perSecond*(1e9/perSecond)))
		}
	case *format.DecimalType:
		return func(v parquet.Value) string { return printDecimal(v, int(kind.Scale)) }
	case *format.IntType:
		if !kind.IsSigned && kind.BitWidth == 64 {
			return func(v parquet.Value) string { return strconv.FormatUint(v.Uint64(), 10) }
		} else if !kind.IsSigned {
			return func(v parquet.Value) string { return strconv.FormatUint(uint64(v.Uint32()), 10) }
		}
	case *format.UUIDType:
		return func(v parquet.Value) string {
			b := v.ByteArray()
			return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	}
	return printPhysical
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
	switch v.Kind() {
	case parquet.Int32:
		unscaled.SetInt64(int64(v.Int32()))
	case parquet.Int64:
		unscaled.SetInt64(v.Int64())
	default: // big-endian two's complement
		b := v.ByteArray()
		if unscaled.SetBytes(b); len(b) > 0 && b[0] >= 0x80 {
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
