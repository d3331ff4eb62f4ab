package tabular

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scorebook/scorebook/internal/fault"
)

func parquetFile(t *testing.T, options ...parquet.WriterOption) []byte {
	t.Helper()
	type loan struct {
		ID     int64     `parquet:"id"`
		Big    uint64    `parquet:"big"`
		Ratio  float32   `parquet:"ratio"`
		Income *float64  `parquet:"income"`
		Amount int64     `parquet:"amount,decimal(3:12)"`
		Debt   [2]byte   `parquet:"debt,decimal(2:4)"`
		Day    int32     `parquet:"day,date"`
		At     time.Time `parquet:"at,timestamp(microsecond)"`
		Tags   []string  `parquet:"tags,list"`
		Job    string    `parquet:"job,dict"`
		Own    bool      `parquet:"own"`
	}
	var content bytes.Buffer
	if err := parquet.Write(&content, []loan{
		{1<<53 + 1, math.MaxUint64, 0.72, new(1200.0), 1234, [2]byte{0xff, 0x6a}, 1, time.Unix(90, 0), []string{"a", "b"}, " nurse", true},
		{ID: 2, Amount: 5000, At: time.Unix(-1, 0)},
	}, options...); err != nil {
		t.Fatal(err)
	}
	return content.Bytes()
}

func TestParquet(t *testing.T) {
	r := mustRead(t, string(parquetFile(t)), Options{}, Want{Skip: true}, Want{Skip: true})
	want := "9007199254740993|18446744073709551615|0.72|1200|1.234|-1.5|86400|90|nurse|true / 2|0|0||5|0|0|-1||false"
	if r.values != want || r.header != "id|big|ratio|income|amount|debt|day|at|job|own" || !strings.Contains(r.notes, `"tags"`) {
		t.Errorf("got %s: %s, noting %q", r.header, r.values, r.notes)
	}
}

func TestDamagedParquetIsReadOrRefused(t *testing.T) {
	whole := parquetFile(t)
	_, err := read(t, string(whole[:len(whole)-20]), Options{})
	wantRefusal(t, err, "damaged")
	for i := 0; i < len(whole); i += 3 {
		damaged := slices.Clone(whole)
		damaged[i] ^= 0x55
		if _, err := read(t, string(damaged), Options{}); err != nil && !errors.Is(err, fault.ErrInvalid) {
			t.Errorf("byte %d: %v", i, err)
		}
	}
}

func testFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("testdata/" + name)
	must(t, err)
	return string(content)
}

// hadoopLZ4 frames each half of a page as Hadoop does.
type hadoopLZ4 struct{ compress.Codec }

func (hadoopLZ4) CompressionCodec() format.CompressionCodec { return format.Lz4 }

func (h hadoopLZ4) Encode(framed, page []byte) ([]byte, error) {
	framed = framed[:0]
	for half := range slices.Chunk(page, len(page)/2+1) {
		block, err := h.Codec.Encode(nil, half)
		if err != nil {
			return nil, err
		}
		framed = binary.BigEndian.AppendUint32(framed, uint32(len(half)))
		framed = append(binary.BigEndian.AppendUint32(framed, uint32(len(block))), block...)
	}
	return framed, nil
}

func TestParquetCodecs(t *testing.T) {
	want := mustRead(t, string(parquetFile(t)), Options{}).cells
	for _, codec := range []compress.Codec{&parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw, hadoopLZ4{&parquet.Lz4Raw}} {
		for version := 1; version <= 2; version++ {
			if r, err := read(t, string(parquetFile(t, parquet.Compression(codec), parquet.DataPageVersion(version))), Options{}); r.cells != want {
				t.Errorf("%s, pages of version %d: got %q, %v", codec.CompressionCodec(), version, r.cells, err)
			}
		}
	}
}

// withFooter rewrites a Parquet file's footer.
func withFooter(t *testing.T, file []byte, edit func(*parquetFooter)) string {
	t.Helper()
	footer, err := readParquetFooter(io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))))
	must(t, err)
	edit(footer)
	encoded, err := thrift.Marshal(thriftProtocol, footer)
	must(t, err)
	return string(binary.LittleEndian.AppendUint32(slices.Concat(file, encoded), uint32(len(encoded)))) + parquetMagic
}

func TestParquetLogicalTypes(t *testing.T) {
	type row struct {
		Half   [2]byte `parquet:"half"`
		Clock  int64   `parquet:"clock"`
		Month  int64   `parquet:"month"`
		Week   int64   `parquet:"week"`
		Pandas int64   `parquet:"pandas"`
		Spark  int64   `parquet:"spark"`
	}
	var file bytes.Buffer
	must(t, parquet.Write(&file, []row{{[2]byte{0x66, 0x2e}, 48_600e6, 653, 1, 36 * 3600e9, 3 * 86_400e6}}))
	r := mustRead(t, withFooter(t, file.Bytes(), func(footer *parquetFooter) {
		footer.Schema[1].LogicalType.Value = &format.Float16Type{}
		footer.Schema[2].LogicalType = *parquet.Time(parquet.Microsecond).Type().LogicalType()
		footer.Metadata = []parquetKeyValue{
			{Key: "a key without a value"},
			{"pandas", `{"columns": [{"field_name": "month", "numpy_type": "period[M]"}, {"field_name": "week", "numpy_type": "period[W-SUN]"},
				{"field_name": "pandas", "numpy_type": "timedelta64[ns]"}]}`},
			{"org.apache.spark.sql.parquet.row.metadata", `{"fields": [{"name": "spark", "type": "interval day to second"}]}`},
		}
	}), Options{})
	if r.cells != "0.1|13:30:00|2024-06-01|1.5|3" || !strings.Contains(r.notes, `left out column "week"`) {
		t.Errorf("got %s, noting %q", r.cells, r.notes)
	}
	r = mustRead(t, testFile(t, "interval.parquet"), Options{}) // written by DuckDB
	if r.header != "id" || !strings.Contains(r.notes, `left out column "term", which holds intervals`) {
		t.Errorf("got %s, noting %q", r.header, r.notes)
	}
	r = mustRead(t, testFile(t, "duration.parquet"), Options{}) // written by Polars
	if got := r.rows[0][4]; got != "59" || !strings.Contains(r.notes, `"dur": read its lengths of time as days`) {
		t.Errorf("got %s in %s, noting %q", got, r.cells, r.notes)
	}
}

func TestHalfFloats(t *testing.T) {
	for bits, want := range map[uint16]string{0: "0", 1: "0.00000006", 0x3555: "0.3333", 0x3c00: "1", 0x3c01: "1.0010", 0x7bff: "65504", 0xc100: "-2.5", 0x7e00: ""} {
		if got := printHalf(bits); got != want {
			t.Errorf("%#x is %s, want %s", bits, got, want)
		}
	}
}
