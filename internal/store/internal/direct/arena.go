package direct

import "modernc.org/libc"

// blockBytes holds the texts of a usual statement.
const blockBytes = 128 << 10

// arena is memory outside Go's heap, which is the only kind that SQLite may keep a pointer to.
type arena struct {
	// blocks has the address of each allocation. The first has blockBytes, and is kept for the next statement.
	blocks []uintptr
	// next is the start of the room that is left in the last block.
	next uintptr
	room int
}

// add copies some bytes and returns their address, or 0 if memory has run out.
func (a *arena) add(thread *libc.TLS, content string) uintptr {
	if len(a.blocks) == 0 && !a.grow(thread, blockBytes) {
		return 0
	}
	if len(content) > a.room && !a.grow(thread, max(blockBytes, len(content))) {
		return 0
	}
	start := a.next
	copy(libc.GoBytes(start, len(content)), content)
	a.next += uintptr(len(content))
	a.room -= len(content)
	return start
}

func (a *arena) grow(thread *libc.TLS, size int) bool {
	block := libc.Xmalloc(thread, libc.Tsize_t(size))
	if block == 0 {
		return false
	}
	a.blocks = append(a.blocks, block)
	a.next = block
	a.room = size
	return true
}

// empty lets the memory be used again.
func (a *arena) empty(thread *libc.TLS) {
	if len(a.blocks) == 0 {
		return
	}
	for _, block := range a.blocks[1:] {
		libc.Xfree(thread, block)
	}
	*a = arena{blocks: a.blocks[:1], next: a.blocks[0], room: blockBytes}
}

func (a *arena) free(thread *libc.TLS) {
	for _, block := range a.blocks {
		libc.Xfree(thread, block)
	}
	*a = arena{}
}
