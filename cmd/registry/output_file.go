package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"
)

// outputFlag names a file to write. It is checked at once, so that a mistyped folder
// is found before the registry is changed or a long run is spent.
func outputFlag(into *string, name, usage string) cli.Flag {
	return parsedFlag(into, name, usage, func(path string) (string, error) {
		if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
			return "", errors.New("its folder does not exist")
		}
		info, err := os.Stat(path)
		switch {
		case err == nil && info.IsDir():
			return "", errors.New("it is a folder; name a file in it")
		case err == nil && info.Mode().IsRegular() && isDatabase(path):
			return "", errors.New("it is a database, which is never overwritten; name another file")
		}
		return path, nil
	})
}

// isDatabase must run before any registry is open. On Unix, closing a file drops
// every lock that the process holds on it, SQLite's included.
func isDatabase(path string) bool {
	const magic = "SQLite format 3\x00"
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, int64(len(magic))))
	return string(start) == magic
}

// writeTo writes to a file, which appears whole or not at all, or for "" and "-" to
// standard output.
func (c *call) writeTo(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(c.cli.App.Writer)
	}
	var content strings.Builder
	if err := write(&content); err != nil {
		return err
	}
	if err := replaceFile(path, content.String()); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

// save writes text to the file that an optional flag named.
func (c *call) save(path string, text func() string) error {
	if path == "" {
		return nil
	}
	return c.writeTo(path, func(w io.Writer) error {
		_, err := io.WriteString(w, text())
		return err
	})
}

func replaceFile(path, content string) error {
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, []byte(content), 0o666) // a link, pipe or device is written through
	}
	partial := fmt.Sprintf("%s.%d.partial", path, os.Getpid())
	defer os.Remove(partial)
	if err := os.WriteFile(partial, []byte(content), 0o666); err != nil {
		return cmp.Or(errors.Unwrap(err), err)
	}
	return os.Rename(partial, path)
}
