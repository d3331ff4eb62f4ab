package store

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scorebook/scorebook/internal/dev/testenv"
)

// fuzzPageSize is SQLite's smallest, so that a mutation often hits something that matters.
const fuzzPageSize = 512

// smallFile returns a database with every kind of page, whose deleted rows have left their text behind.
func smallFile(f *testing.F) []byte {
	path := testenv.SQLite(f)
	raw := testenv.Connect(f, path)
	execute(f, raw, fmt.Sprintf("PRAGMA page_size = %d; PRAGMA synchronous = OFF", fuzzPageSize))
	execute(f, raw, "CREATE TABLE notes (key TEXT UNIQUE, body TEXT)")
	for i := range 24 {
		body := strings.Repeat("b", []int{3, 60, 9, 700}[i%4])
		execute(f, raw, "INSERT INTO notes VALUES (?, ?)", fmt.Sprint(i, strings.Repeat("k", i*7%50)), body)
	}
	execute(f, raw, "DELETE FROM notes WHERE rowid % 3 = 0")
	file, err := os.ReadFile(path)
	noError(f, err)
	return file
}

// onlyZeroed fails unless a page differs from what it was by nothing but zeros.
func onlyZeroed(t *testing.T, before, after []byte) {
	t.Helper()
	if len(after) != len(before) {
		t.Fatalf("a page of %d bytes now has %d", len(before), len(after))
	}
	for i := range after {
		if after[i] != before[i] && after[i] != 0 {
			t.Fatalf("byte %d went from %d to %d", i, before[i], after[i])
		}
	}
}

// A page is refused, or else its bytes in use are kept. Those are told by the page's own free
// blocks, where the code under test goes by its cells.
func FuzzCleaningAPageKeepsWhatIsInUse(f *testing.F) {
	for page := range slices.Chunk(smallFile(f)[fuzzPageSize:], fuzzPageSize) {
		f.Add(page)
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		page := make([]byte, fuzzPageSize)
		copy(page, content)
		if !isTreePage(page) {
			return
		}
		clean, overflows, err := cleanTreePage(bytes.Clone(page))
		if err != nil {
			return
		}
		onlyZeroed(t, page, clean)
		again, sameOverflows, err := cleanTreePage(bytes.Clone(clean))
		if err != nil || !bytes.Equal(again, clean) || !slices.Equal(overflows, sameOverflows) {
			t.Fatalf("the cleaned page reads differently: %v", err)
		}
		free := make([]bool, fuzzPageSize)
		for block := uint16At(page, 1); block != 0; block = uint16At(page, block) {
			for i := block + 4; i < block+uint16At(page, block+2); i++ {
				free[i] = true
			}
		}
		fragments := int(page[7])
		for i := uint16At(page, 5); i < fuzzPageSize; i++ {
			switch {
			case free[i] && clean[i] != 0:
				t.Fatalf("byte %d is in a free block, and was kept", i)
			case !free[i] && clean[i] != page[i]:
				fragments--
			}
		}
		if fragments < 0 {
			t.Fatalf("%d bytes were zeroed that are neither free nor fragments", -fragments)
		}
	})
}

// Whatever a file holds, a sweep ends, does not panic, and writes nothing but zeros to pages that exist.
func FuzzSweepingAFileOnlyZeroes(f *testing.F) {
	sound := smallFile(f)
	f.Add([]byte{})
	f.Add([]byte{0, 35, 9, 2, 3, 1})
	f.Fuzz(func(t *testing.T, edits []byte) {
		content := bytes.Clone(sound)
		for ; len(edits) >= 3; edits = edits[3:] {
			content[uint16At(edits, 0)%len(content)] = edits[2]
		}
		pages := slices.Collect(slices.Chunk(content, fuzzPageSize))
		file, err := newPageFile(int64(len(pages)), func(number int64) ([]byte, error) {
			if number < 1 || number > int64(len(pages)) {
				return nil, errDamagedPage
			}
			return bytes.Clone(pages[number-1]), nil
		})
		if err != nil {
			return
		}
		for number := int64(2); number <= file.pages; number++ {
			changes, _ := file.cleaned(number)
			for _, changed := range slices.Sorted(maps.Keys(changes)) {
				if changed == 1 {
					t.Fatal("the file's header was to be rewritten")
				}
				onlyZeroed(t, pages[changed-1], changes[changed])
			}
		}
	})
}
