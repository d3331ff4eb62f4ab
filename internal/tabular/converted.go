package tabular

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
)

// convert runs a slow reader once and keeps its records in a temporary file, from
// which later passes are fast. Each record is its line, its length, and its
// cells joined by NULs, which no cell holds.
func (t *Table) convert(source records, packedBytes int64) error {
	var head, body []byte
	room := t.unpackedLimit(packedBytes)
	content, err := t.spool(func(w io.Writer) error {
		return source(func(row Row) error {
			body = body[:0]
			for i, cell := range row.Cells {
				if i > 0 {
					body = append(body, 0)
				}
				body = append(body, cell...)
				if err := t.checkSize(row.Line, i+1, len(cell), len(body)); err != nil {
					return err
				}
			}
			head = binary.AppendUvarint(binary.AppendUvarint(head[:0], uint64(row.Line)), uint64(len(body)))
			room -= int64(len(head) + len(body))
			if room < 0 {
				return t.tooLargeUnpacked()
			}
			_, _ = w.Write(head) // the next write returns the same error
			_, err := w.Write(body)
			return err
		})
	})
	t.records = func(visit func(Row) error) error { return t.readConverted(rewound(content), visit) }
	return err
}

func (t *Table) readConverted(content io.Reader, visit func(Row) error) error {
	r := bufio.NewReaderSize(content, 64<<10)
	var body []byte
	var cells []string
	for {
		line, err := binary.ReadUvarint(r)
		if errors.Is(err, io.EOF) {
			return nil
		}
		var size uint64
		if err == nil {
			size, err = binary.ReadUvarint(r)
		}
		if err == nil {
			body = append(body[:0], make([]byte, size)...)
			_, err = io.ReadFull(r, body)
		}
		if err != nil {
			return fmt.Errorf("reading the temporary copy of %s: %w", t.name, err)
		}
		cells = cells[:0]
		for cell := range strings.SplitSeq(string(body), "\x00") {
			cells = append(cells, cell)
		}
		if err := visit(Row{int(line), cells}); err != nil {
			return err
		}
	}
}

// setColumns fixes the columns of a format that names them apart from its data. An
// empty name leaves its column out.
func (t *Table) setColumns(names []string) {
	t.layout = layout{allData: true, width: len(names)}
	for i, name := range names {
		if name != "" {
			t.layout.keep, t.columns = append(t.layout.keep, i), append(t.columns, name)
		}
	}
	t.foldTwins()
}
