package tabular

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

// bomb returns a workbook in which the sheet (s.xml) or the shared strings (xl/t.xml)
// is a start and then a piece repeated to fill some MiB.
func bomb(t *testing.T, part, start, piece string, mib int) string {
	t.Helper()
	whole := sheetOf("")
	source, err := zip.NewReader(strings.NewReader(whole), int64(len(whole)))
	must(t, err)
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, file := range source.File {
		if file.Name != part {
			must(t, archive.Copy(file))
		}
	}
	w, err := archive.Create(part)
	must(t, err)
	_, _ = io.WriteString(w, start)
	block := bytes.Repeat([]byte(piece), 1<<20/len(piece))
	for range mib {
		_, _ = w.Write(block)
	}
	must(t, archive.Close())
	return packed.String()
}

func numbered(pattern, separator string, count int) string {
	items := make([]string, count)
	for i := range items {
		items[i] = fmt.Sprintf(pattern, i)
	}
	return strings.Join(items, separator)
}

// Each is refused having allocated, in all, much less than it would take to read.
func TestInputsPastTheLimits(t *testing.T) {
	const cell = `<worksheet><sheetData><row><c t="inlineStr"><is>`
	wide := "{" + numbered(`"k%d":1`, ",", 9000) + "}\n"
	for name, c := range map[string]struct{ content, want string }{
		"part past the limit": {bomb(t, "xl/t.xml", "<sst>", "<si/>", 33), "limit of 32 MiB"},
		"long cell":           {bomb(t, "s.xml", cell+"<t>", "a", 31), "limit of 1 MiB"},
		"long attribute":      {bomb(t, "s.xml", `<worksheet a="`, "a", 31), "limit of 1 MiB"},
		"cell of many runs":   {bomb(t, "s.xml", cell, "<t>"+strings.Repeat("a", 1000)+"</t>", 31), "limit of 1 MiB"},
		"unclosed tags":       {bomb(t, "s.xml", "<worksheet>", "<a>", 31), "nested over 100 deep"},
		"overlapping merges":  {workbookOf("", grid("a|b")+merges("A1:XFD9", "A1:XFD9"), ""), "overlap"},
		"long key":            {`{"` + strings.Repeat("k", 500_000) + `":` + wide + "}", "limit of 4096 bytes"},
		"deep objects":        {strings.Repeat(`{"a":`, 1_000_000), "deeper than the limit"},
		"empty objects":       {wide + strings.Repeat("{}", 4_000_000), "nearly all empty"},
		"empty objects first": {`{"a":1}` + strings.Repeat("{}", 50_000) + wide, "nearly all empty"},
		"commas":              {numbered("c%d", ",", 10_001) + "\n" + numbered("%d", ",", 10_001), "limit of 10000"},
		"tabs under a title":  {"Loans, all\n" + numbered("c%d", "\t", 10_001) + "\n", "limit of 10000"},
		"spaces":              {numbered("c%d", " ", 10_001) + "\n" + numbered("%d", " ", 10_001), "limit of 10000"},
	} {
		t.Run(name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := read(t, c.content, Options{})
			runtime.ReadMemStats(&after)
			wantRefusal(t, err, c.want)
			if mib := (after.TotalAlloc - before.TotalAlloc) >> 20; mib > 100 {
				t.Errorf("it allocated %d MiB", mib)
			}
		})
	}
}

// A damaged LZ4 block looks like one that needs a larger buffer, without end.
func TestDamagedLZ4IsRefused(t *testing.T) {
	var file bytes.Buffer
	rows := []struct{ Text string }{{strings.Repeat("loan", 100)}}
	must(t, parquet.Write(&file, rows, parquet.Compression(&parquet.Lz4Raw), parquet.DataPageVersion(1)))
	damaged := bytes.Replace(file.Bytes(), []byte("loan\x04\x00"), []byte("loan\xff\xff"), 1)
	_, err := read(t, string(damaged), Options{})
	wantRefusal(t, err, "damaged")
}

func TestReadingEndsWithItsContext(t *testing.T) {
	rows := "a,b\n" + strings.Repeat("1,2\n", 100_000)
	for _, content := range []string{rows, gzipped(rows), strings.Repeat(`{"a":1}`, 50_000), sheetOf(strings.Repeat("<row><c><v>1</v></c></row>", 50_000))} {
		ctx, cancel := context.WithCancel(t.Context())
		table, err := OpenContext(ctx, "f", strings.NewReader(content), Options{NoHeader: true})
		must(t, err)
		seen := 0
		err = table.Each(func(Row) error { seen++; cancel(); return nil })
		must(t, table.Close())
		_, again := OpenContext(ctx, "f", strings.NewReader(content), Options{})
		if !errors.Is(err, context.Canceled) || !errors.Is(again, context.Canceled) || seen > 40_000 {
			t.Errorf("after %d rows: %v, and on opening: %v", seen, err, again)
		}
	}
	silent, writer, err := os.Pipe()
	must(t, err)
	defer writer.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	if _, err := OpenContext(ctx, "f", silent, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("on a silent pipe: %v", err)
	}
}
