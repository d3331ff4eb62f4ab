package tabular

import (
	"bufio"
	"context"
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
				return t.section(file, start, info.Size()-start), nil
			}
		}
		// A read of a pipe or a terminal cannot be interrupted, so it waits in a goroutine.
		pipe, writer := io.Pipe()
		go func() {
			_, err := io.Copy(writer, file)
			writer.CloseWithError(err)
		}()
		defer pipe.Close()
		defer context.AfterFunc(t.ctx, func() { pipe.CloseWithError(t.ctx.Err()) })()
		r = pipe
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
	w := bufio.NewWriterSize(stoppable{t.ctx, file}, 64<<10)
	// Hide w's ReadFrom, which would record a failed read as a failed write.
	err = fill(struct{ io.Writer }{w})
	// A failed write comes first, since fill may have reported it as a damaged file.
	if err := w.Flush(); err != nil {
		return nil, fmt.Errorf("copying %s to a temporary file: %w", t.name, err)
	}
	if err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekCurrent)
	return t.section(file, 0, size), err
}

// stoppable is a file whose reads and writes fail once a context has ended. All
// the work on a table goes through one, so no loop needs a check of its own.
type stoppable struct {
	ctx  context.Context
	file *os.File
}

func (s stoppable) ReadAt(p []byte, offset int64) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.file.ReadAt(p, offset)
}

func (s stoppable) Write(p []byte) (int, error) {
	if err := s.ctx.Err(); err != nil {
		return 0, err
	}
	return s.file.Write(p)
}

func (t *Table) section(file *os.File, start, size int64) *io.SectionReader {
	return io.NewSectionReader(stoppable{t.ctx, file}, start, size)
}

type temporaryFile struct {
	*os.File
	named bool
}

// Close removes the table's temporary files. It does not close the reader given to [Open].
func (t *Table) Close() error {
	var err error
	for _, file := range t.temporary {
		err = errors.Join(err, file.Close())
		if file.named {
			err = errors.Join(err, os.Remove(file.Name()))
		}
	}
	t.temporary = nil
	return err
}

func rewound(content *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(content, 0, content.Size())
}
