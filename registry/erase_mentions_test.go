package registry

import "testing"

func TestAnIDIsFoundInATextThatAlsoHasThePersonWithinAWord(t *testing.T) {
	ids := map[string]bool{"A-77001": true}
	for text, want := range map[string]bool{
		"a complaint by C-1234":        true,
		"c-12345 asked about A-77001.": true,
		"c-12345 asked about A-77002.": false,
	} {
		if got := mentions(text, ids, "c-1234"); got != want {
			t.Errorf("%q: got %v, want %v", text, got, want)
		}
	}
}
