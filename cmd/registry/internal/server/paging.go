package server

import (
	"encoding/base64"

	"github.com/scorebook/scorebook/internal/fault"
)

// Paging chooses a part of a list. See [Occasion] for why it is exported.
type Paging struct {
	Limit  int    `query:"limit" default:"100" minimum:"1" maximum:"10000" doc:"The most items to return."`
	Cursor string `query:"cursor" doc:"The next_cursor of the page before."`
}

type page[T any] struct {
	Items      []T    `json:"items" nullable:"false"`
	NextCursor string `json:"next_cursor,omitempty" doc:"Send it as cursor for the next page. The last page has none."`
}

func cursorAfter(key string) string { return base64.RawURLEncoding.EncodeToString([]byte(key)) }

// after returns the key of the last item already seen, or "".
func (p Paging) after() (string, error) {
	key, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	if err != nil {
		return "", p.errCursor()
	}
	return string(key), nil
}

func (p Paging) errCursor() error {
	return fault.Invalid("the cursor %.80q is not from this list; send a next_cursor as it came, or none to start again", p.Cursor)
}

// pageOf cuts a page from a whole list. A cursor holds an item's key and not its
// position, so no item is repeated or skipped when another is added between two requests.
func pageOf[T any](items []T, p Paging, key func(position int) string) (page[T], error) {
	after, err := p.after()
	if err != nil {
		return page[T]{}, err
	}
	start := 0
	if after != "" {
		for start < len(items) && key(start) != after {
			start++
		}
		if start == len(items) {
			return page[T]{}, p.errCursor()
		}
		start++
	}
	end := min(start+p.Limit, len(items))
	result := page[T]{Items: append([]T{}, items[start:end]...)}
	if end < len(items) {
		result.NextCursor = cursorAfter(key(end - 1))
	}
	return result, nil
}
