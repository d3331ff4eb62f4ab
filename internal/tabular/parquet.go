package tabular

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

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
	footer, err := readParquetFooter(content)
	if err != nil {
		return t.damaged("Parquet", err)
	}
	leaves := slices.DeleteFunc(slices.Clone(footer.Schema), func(e format.SchemaElement) bool { return !e.Type.Valid || e.NumChildren.V > 0 })
	if err := t.checkSize(1, len(leaves), 0, 0); err != nil {
		return err
	}
	if float64(footer.Rows)*float64(len(leaves)+2) > float64(t.unpackedLimit(content.Size())) {
		return t.tooLargeUnpacked()
	}
	unpacked, err := t.unpackParquet(content, *footer)
	if err != nil {
		return err
	}
	file, err := parquet.OpenFile(unpacked, unpacked.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return t.damaged("Parquet", err)
	}
	printers := t.nameParquetColumns(file.Schema(), leaves, countHints(footer.Metadata))
	if len(t.columns) == 0 {
		return fault.Invalid("%s has no column of single values; save it as a flat table", t.name)
	}
	return t.convert(func(visit func(Row) error) error { return t.readParquet(file, printers, visit) }, content.Size())
}

// nameParquetColumns sets the table's columns. It returns a printer for each of the
// file's, which is nil for one that is left out.
func (t *Table) nameParquetColumns(schema *parquet.Schema, leaves []format.SchemaElement, hints map[string]countHint) []printer {
	paths := schema.Columns()
	names, printers := make([]string, len(paths)), make([]printer, len(paths))
	for i, path := range paths {
		leaf, _ := schema.Lookup(path...)
		joined := strings.Join(path, ".")
		switch {
		case leaf.MaxRepetitionLevel > 0:
			t.leaveOut(clean(path[0]), "holds lists")
		case !strings.HasPrefix(joined, "__index_level_"): // pandas' unnamed row index
			write, whyNot := t.parquetPrinter(clean(joined), leaves[i], leaf.Node.Type(), hints[joined])
			if write == nil {
				t.leaveOut(clean(joined), whyNot)
			} else {
				names[i], printers[i] = clean(joined), write
			}
		}
	}
	t.setColumns(names)
	return printers
}

func (t *Table) readParquet(file *parquet.File, printers []printer, visit func(Row) error) error {
	reader := parquet.NewReader(file)
	defer reader.Close()
	batch, row := make([]parquet.Row, 64), Row{Cells: make([]string, len(printers))}
	for {
		count, readErr := reader.ReadRows(batch)
		for _, values := range batch[:count] {
			clear(row.Cells)
			for _, value := range values {
				if write := printers[value.Column()]; write != nil && !value.IsNull() {
					row.Cells[value.Column()] = write(value)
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
