// Package spool holds a long sequence of values in constant memory.
package spool

import (
	"bufio"
	"encoding/gob"
	"errors"
	"io"
	"os"
)

// batchSize is how many values stay in memory.
const batchSize = 4096

// Spool is a sequence that overflows into a private temporary file. The zero
// value is empty. T must survive [encoding/gob].
type Spool[T any] struct {
	recent  []T
	file    *os.File
	encoder *gob.Encoder
}

// Add appends a value.
func (s *Spool[T]) Add(value T) error {
	s.recent = append(s.recent, value)
	if len(s.recent) < batchSize {
		return nil
	}
	if s.file == nil {
		file, err := os.CreateTemp("", "scorebook-*")
		if err != nil {
			return err
		}
		_ = os.Remove(file.Name()) // where the system allows it, not even a kill leaves the file behind
		s.file, s.encoder = file, gob.NewEncoder(file)
	}
	full := s.recent
	s.recent = s.recent[:0]
	return s.encoder.Encode(full)
}

// Each visits the values in order. Nothing may be added afterwards.
func (s *Spool[T]) Each(visit func(T) error) error {
	if s.file != nil {
		if _, err := s.file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		for decoder := gob.NewDecoder(bufio.NewReader(s.file)); ; {
			var batch []T
			err := decoder.Decode(&batch)
			if errors.Is(err, io.EOF) {
				break
			}
			if err == nil {
				err = each(batch, visit)
			}
			if err != nil {
				return err
			}
		}
	}
	return each(s.recent, visit)
}

func each[T any](values []T, visit func(T) error) error {
	for _, value := range values {
		if err := visit(value); err != nil {
			return err
		}
	}
	return nil
}

// Reset empties the spool and removes its file.
func (s *Spool[T]) Reset() {
	if s.file != nil {
		_, _ = s.file.Close(), os.Remove(s.file.Name())
	}
	*s = Spool[T]{}
}
