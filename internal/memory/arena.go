package memory

import "unsafe"

const (
	// largePage is the size of one in float64 values, and cacheLine that of a line.
	largePage, cacheLine = 2 << 20 / 8, 64 / 8
	// An array below leastShared is too small to pay for a large page, and one of
	// mostShared fills some by itself.
	leastShared, mostShared = largePage / 32, 2 * largePage
)

// Arena hands out arrays that share large pages, for those that are too small to have their
// own and live about equally long. The first touch of a large page costs a fraction of
// that of its 512 small ones, which otherwise outweighs a small solve. The zero value works.
type Arena struct {
	free  []float64
	pages int // of the last allocation
}

// Take returns n zero values.
func (a *Arena) Take(n int) []float64 {
	size := (n + cacheLine - 1) / cacheLine * cacheLine
	if size >= mostShared || size < leastShared && size > len(a.free) {
		return Large[float64](n)
	}
	if size > len(a.free) {
		// One page more leaves room to begin on a page's boundary. It is never touched.
		a.pages = min(max(2*a.pages, (size+largePage-1)/largePage), 2*mostShared/largePage)
		all := Large[float64]((a.pages + 1) * largePage)
		skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(all))) / 8 % largePage)
		a.free = all[skip : skip+a.pages*largePage]
	}
	taken := a.free[:n:n]
	a.free = a.free[size:]
	return taken
}
