package spool

import "testing"

func TestValuesComeBackInOrder(t *testing.T) {
	var s Spool[[2]int]
	for _, n := range []int{0, 1, batchSize, 2*batchSize + 7} {
		for i := range n {
			if err := s.Add([2]int{i, i % 3}); err != nil {
				t.Fatal(err)
			}
		}
		seen := 0
		err := s.Each(func(value [2]int) error {
			if value != [2]int{seen, seen % 3} {
				t.Fatalf("value %d of %d is %v", seen, n, value)
			}
			seen++
			return nil
		})
		if err != nil || seen != n {
			t.Errorf("%d of %d values: %v", seen, n, err)
		}
		s.Reset()
	}
}
