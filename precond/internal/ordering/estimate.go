package ordering

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/sparsemat"
)

// Estimate guesses the entries and flops of a well-ordered Cholesky factor of
// the square matrix a from two breadth-first searches. On the mesh of a body it
// is right to a small factor. It reports false if the rows are too uneven, or
// the levels too few or too scattered for a mesh, as in a frame, a tree, a
// network or an expander, whose true cost may be far lower. unknowns is the
// number of rows for each node of the mesh.
func Estimate(a *sparsemat.CSR, unknowns float64) (entries, flops float64, mesh bool) {
	ptr, index, _ := a.Raw()
	n := len(ptr) - 1
	s := sweep{ptr: ptr, index: index, seen: make([]uint8, n), queue: make([]int32, n+1)}
	dense, regular := s.excludeDense()
	entries = float64(dense) * float64(n)
	var doubtful float64
	for v := range int32(n) {
		if s.seen[v] != 0 {
			continue
		}
		s.search(v, 1)
		separator := s.middleSeparator()
		s.search(s.queue[s.size()-1], 2)
		size, levels := float64(s.size()), float64(len(s.ends))
		e, f := dissectionCost(size/unknowns, min(separator, s.middleSeparator())/unknowns)
		e, f = e*unknowns*unknowns, f*unknowns*unknowns*unknowns
		entries, flops = entries+e, flops+f
		if levels < math.Cbrt(size/unknowns)/2 || size > 1000 && s.middleFallsApart() {
			doubtful += f
		}
	}
	return max(entries, float64(a.NNZ()+n)/2), flops, regular && doubtful <= flops/2
}

// dissectionCost models a mesh of n vertices that a separator of the given size halves.
func dissectionCost(n, separator float64) (entries, flops float64) {
	// A long body is cut into chunks, each about as long as it is wide.
	chunks := max(1, n/(separator*separator))
	n /= chunks
	shrink := math.Pow(separator, -1/math.Log2(max(n, 2))) // of a separator, from one halving to the next
	for parts, s := chunks, separator; n >= 1; parts, s, n = 2*parts, s*shrink, n/2 {
		// The border of a part, in separators, grows as it comes to lie inside the body.
		border := 4 * (1 - math.Pow(parts, -0.3))
		entries += parts * s * s * (0.5 + border)
		flops += parts * s * s * s * (1.0/3 + border + border*border)
	}
	// Levels are thicker than good separators: the factors are fitted on meshes in two and three dimensions.
	return 0.55 * entries, 0.7 * flops
}

// sweep is a breadth-first search over the rows of a matrix.
type sweep struct {
	ptr   []int
	index []int32
	seen  []uint8 // the last pass that reached each vertex
	queue []int32
	ends  []int // of each level in the queue
}

// excludeDense keeps dense rows out of the searches. It returns their number,
// and whether the lengths of the others deviate by under half their mean.
func (s *sweep) excludeDense() (dense int, regular bool) {
	limit := denseDegree(s.ptr)
	var sum, squares int64
	for v := range s.seen {
		if length := s.ptr[v+1] - s.ptr[v]; length > limit {
			s.seen[v] = math.MaxUint8
			dense++
		} else {
			sum, squares = sum+int64(length), squares+int64(length)*int64(length)
		}
	}
	return dense, float64(squares)*float64(len(s.seen)-dense) <= 1.25*float64(sum)*float64(sum)
}

func (s *sweep) size() int { return s.ends[len(s.ends)-1] }

func (s *sweep) search(root int32, pass uint8) {
	seen, queue := s.seen, s.queue
	queue[0], seen[root], s.ends = root, pass, s.ends[:0]
	for head, tail := 0, 1; head < tail; {
		end := tail
		for _, v := range queue[head:end] {
			for _, u := range s.index[s.ptr[v]:s.ptr[v+1]] {
				if seen[u] < pass {
					seen[u], queue[tail] = pass, u
					tail++
				}
			}
		}
		head, s.ends = end, append(s.ends, end)
	}
}

// middleSeparator returns the size of the narrowest level near the middle of the last search.
func (s *sweep) middleSeparator() float64 {
	size := s.size()
	narrowest, start := size, 0
	for _, end := range s.ends {
		if 5*end >= 2*size && 5*start <= 3*size {
			narrowest = min(narrowest, end-start)
		}
		start = end
	}
	return float64(narrowest)
}

// middleFallsApart reports whether three middle levels of the second search
// consist of small pieces, as the branches of a tree do. In a mesh they form a
// few sheets. It destroys that search.
func (s *sweep) middleFallsApart() bool {
	middle, _ := slices.BinarySearch(s.ends, s.size()/2)
	band := slices.Clone(s.queue[s.ends[max(middle-2, 0)]:s.ends[min(middle+1, len(s.ends)-1)]])
	for _, v := range band {
		s.seen[v] = 1
	}
	largest := 0
	for _, v := range band {
		if s.seen[v] == 1 {
			s.search(v, 2)
			largest = max(largest, s.size())
		}
	}
	return 8*largest < len(band)
}
