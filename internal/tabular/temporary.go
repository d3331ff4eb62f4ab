package tabular

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/scorebook/scorebook/internal/fault"
)

// seekable returns r's remaining content in a form that can be read many times.
func (t *Table) seekable(r io.Reader) (*io.SectionReader, error) {
	if file, isFile := r.(*os.File); isFile {
		info, err := file.Stat()
		if err == nil && info.IsDir() {
			return nil, fault.Invalid("%s is a folder; name a file in it", t.name)
		}
		if err == nil && info.Mode().IsRegular() {
			if start, err := file.Seek(0, io.SeekCurrent); err == nil {
				return io.NewSectionReader(file, start, info.Size()-start), nil
			}
		}
	}
	return t.spool(func(w io.Writer) error {
		if _, err := io.Copy(w, r); err != nil {
			return fmt.Errorf("reading %s: %w", t.name, err)
		}
		return nil
	})
}

// spool keeps what fill writes in a temporary file that only its owner can read.
// Where the system allows, the file has no name from the start, so that not even
// a killed process leaves applicants' data behind.
func (t *Table) spool(fill func(io.Writer) error) (*io.SectionReader, error) {
	file, err := os.CreateTemp("", "scorebook-*")
	if err != nil {
		return nil, fmt.Errorf("%s needs a temporary file; set TMPDIR to a writable folder: %w", t.name, err)
	}
	t.temporary = append(t.temporary, temporaryFile{file, os.Remove(file.Name()) != nil})
	w := bufio.NewWriterSize(file, 64<<10)
	err = fill(struct{ io.Writer }{w}) // without ReadFrom, through which w would take a failed read for its own
	// A failed write is the cause of whatever fill made of it, and w remembers it.
	if err := w.Flush(); err != nil {
		return nil, fmt.Errorf("copying %s to a temporary file: %w", t.name, err)
	}
	if err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	return io.NewSectionReader(file, 0, size), err
}

type temporaryFile struct {
	*os.File
	named bool
}

// Close removes the table's temporary files. It does not close the reader given to [Open].
func (t *Table) Close() error {
	var err error
	for _, file := range t.temporary {
		if err = errors.Join(err, file.Close()); file.named {
			err = errors.Join(err, os.Remove(file.Name()))
		}
	}
	t.temporary = nil
	return err
}

func rewound(content *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(content, 0, content.Size())
}
