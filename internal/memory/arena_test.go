package memory

import (
	"slices"
	"testing"
	"unsafe"
)

func TestArenaHandsOutDisjointZeros(t *testing.T) {
	var a Arena
	var taken [][]float64
	for i, n := range []int{0, 3, leastShared - cacheLine, leastShared, 1, 0, 13, largePage, largePage + 1, mostShared, 7, mostShared - cacheLine} {
		x := a.Take(n)
		if len(x) != n || slices.ContainsFunc(x, func(v float64) bool { return v != 0 }) {
			t.Fatalf("Take(%d) gives %d values, or some that are not 0", n, len(x))
		}
		x = x[:cap(x)] // an append may write all of these
		for j := range x {
			x[j] = float64(i + 1)
		}
		taken = append(taken, x)
	}
	for i, x := range taken {
		if slices.ContainsFunc(x, func(v float64) bool { return v != float64(i+1) }) {
			t.Errorf("array %d shares memory with a later one", i)
		}
	}
}

func TestArenaPacksArraysIntoALargePage(t *testing.T) {
	address := func(x []float64) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(x))) }
	var a Arena
	if a.Take(10); a.pages != 0 {
		t.Error("a small array has opened a large page")
	}
	first, second, third := address(a.Take(leastShared+1)), address(a.Take(3)), address(a.Take(1))
	if first%(2<<20) != 0 || second-first != 8*leastShared+64 || third-second != 64 {
		t.Errorf("the arrays begin at %#x, %#x and %#x", first, second, third)
	}
}
