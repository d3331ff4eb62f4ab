package store

import (
	"encoding/binary"
	"errors"
	"slices"
)

// This file reads SQLite's pages as https://www.sqlite.org/fileformat2.html specifies them,
// as far as is needed to tell the bytes in use from those that are not.

// The first byte of a b-tree page gives its kind.
const (
	indexInterior = 2
	tableInterior = 5
	indexLeaf     = 10
	tableLeaf     = 13
)

// maxSweptPages keeps the first byte of an overflow page, which starts a page number,
// below that of any b-tree page. At 8 KiB a page it is 256 GiB.
const maxSweptPages = 1 << 25

var errDamagedPage = errors.New("a page of the file is damaged; restore a backup")

func isTreePage(page []byte) bool {
	return page[0] == indexInterior || page[0] == tableInterior || page[0] == indexLeaf || page[0] == tableLeaf
}

// overflow is the part of a cell that did not fit on its page.
type overflow struct {
	firstPage int64
	size      int
}

func uint16At(page []byte, offset int) int { return int(binary.BigEndian.Uint16(page[offset:])) }
func pageNumberAt(page []byte, offset int) int64 {
	return int64(binary.BigEndian.Uint32(page[offset:]))
}

// cleanTreePage returns a b-tree page, other than the file's first, with zeros in every
// unused byte, and the overflows of its cells. It fails unless the cells, the free blocks
// and the fragments make up exactly the page, with none on top of another, so
// a misreading cannot destroy anything.
func cleanTreePage(page []byte) (clean []byte, overflows []overflow, err error) {
	headerSize := 8
	if page[0] == indexInterior || page[0] == tableInterior {
		headerSize = 12
	}
	pointersEnd := headerSize + 2*uint16At(page, 3)
	contentStart := (uint16At(page, 5)-1)&0xffff + 1 // 0 stands for 65,536
	if pointersEnd > contentStart || contentStart > len(page) {
		return nil, nil, errDamagedPage
	}
	clean = make([]byte, len(page))
	copy(clean, page[:pointersEnd])
	accounted := contentStart + int(page[7]) // the fragments' bytes
	taken := make([]bool, len(page))
	take := func(start, size int) bool {
		if start+size > len(page) || slices.Contains(taken[start:start+size], true) {
			return false
		}
		for i := range size {
			taken[start+i] = true
		}
		accounted += size
		return true
	}

	for pointer := headerSize; pointer < pointersEnd; pointer += 2 {
		start := uint16At(page, pointer)
		if start < contentStart || start+4 > len(page) {
			return nil, nil, errDamagedPage
		}
		size, spilled := measureCell(page[0], page[start:], len(page))
		if !take(start, size) {
			return nil, nil, errDamagedPage
		}
		if spilled > 0 {
			overflows = append(overflows, overflow{pageNumberAt(page, start+size-4), spilled})
		}
		copy(clean[start:], page[start:start+size])
	}
	// A free block starts with the next one's offset, which is higher, and its own size.
	for block, previous := uint16At(page, 1), contentStart-1; block != 0; block, previous = uint16At(page, block), block {
		if block <= previous || block+4 > len(page) {
			return nil, nil, errDamagedPage
		}
		if size := uint16At(page, block+2); size < 4 || !take(block, size) {
			return nil, nil, errDamagedPage
		}
		copy(clean[block:], page[block:block+4])
	}
	if accounted != len(page) {
		return nil, nil, errDamagedPage
	}
	return clean, overflows, nil
}

// measureCell returns a cell's size on its page, and how many more bytes are on overflow pages.
func measureCell(kind byte, cell []byte, pageSize int) (size, spilled int) {
	if kind == indexInterior || kind == tableInterior {
		size = 4 // a child's page number
	}
	payload, length := varint(cell[size:])
	size += length
	if kind == tableInterior {
		return size, 0 // that number was a row's key, and there is no payload
	}
	mostLocal, leastLocal := (pageSize-12)*64/255-23, (pageSize-12)*32/255-23
	if kind == tableLeaf {
		_, length := varint(cell[size:]) // the row's key
		size += length
		mostLocal = pageSize - 35
	}
	if payload <= mostLocal {
		return max(size+payload, 4), 0
	}
	local := leastLocal + (payload-leastLocal)%(pageSize-4)
	if local > mostLocal {
		local = leastLocal
	}
	return size + local + 4, payload - local
}

// varint reads a big-endian number of up to nine bytes. The value is right below 2^31,
// which covers any payload's size.
func varint(b []byte) (value, length int) {
	for length < min(len(b), 9) {
		value = (value<<7 | int(b[length]&0x7f)) & (1<<31 - 1)
		length++
		if b[length-1] < 0x80 {
			break
		}
	}
	return value, length
}
