package reduction

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/sparsemat"
)

// project returns ZᵀHZ, given zt = Zᵀ. It computes the lower triangle and mirrors it, so that
// the result is exactly symmetric. Stored zeros stay, since the pattern shows a solid's nodes.
func (r *Reduction) project(room allowance, h, zt *sparsemat.CSR) (*sparsemat.CSR, error) {
	size, n := zt.Dims()
	// A pivot with a diagonal entry couples all the unknowns that express it.
	for _, c := range r.pivots {
		i := int(c.pivot.column)
		if columns, _ := rowOf(r.z, i); h.At(i, i) != 0 && !room.holds(len(columns)*len(columns)) {
			return nil, room.blame(r.pivots)
		}
	}
	zPtr, zIndex, zValue := r.z.Raw()
	left, both := newAccumulator(n), newAccumulator(size)
	ptr, index, value := make([]int, size+1), make([]int32, 0, (h.NNZ()+size)/2), make([]float64, 0, (h.NNZ()+size)/2)
	for s := range size {
		if err := room.ctx.Err(); err != nil {
			return nil, err
		}
		rows, shares := rowOf(zt, s)
		for p, i := range rows {
			columns, values := rowOf(h, int(i))
			for q, j := range columns {
				if zPtr[j] < zPtr[j+1] && int(zIndex[zPtr[j]]) <= s { // row j of Z reaches the lower triangle
					left.add(j, shares[p]*values[q], math.Abs(shares[p]*values[q]))
				}
			}
		}
		for _, j := range left.columns {
			c := left.cells[j]
			for q := zPtr[j]; q < zPtr[j+1] && int(zIndex[q]) <= s; q++ {
				both.add(zIndex[q], c.sum*zValue[q], c.size*math.Abs(zValue[q]))
			}
		}
		slices.Sort(both.columns)
		for _, j := range both.columns {
			index, value = append(index, j), append(value, both.value(j))
		}
		if ptr[s+1] = len(index); len(r.pivots) > 0 && !room.holds(2*len(index)-size) {
			return nil, room.blame(r.pivots)
		}
		left.clear()
		both.clear()
	}
	return mirrored(ptr, index, value)
}

// mirrored returns the symmetric matrix whose lower triangle has the given sorted rows.
func mirrored(lowerPtr []int, lowerIndex []int32, lowerValue []float64) (*sparsemat.CSR, error) {
	n := len(lowerPtr) - 1
	ptr := make([]int, n+1)
	for i := range n {
		for _, j := range lowerIndex[lowerPtr[i]:lowerPtr[i+1]] {
			if ptr[i+1]++; int(j) != i {
				ptr[j+1]++
			}
		}
	}
	for i := range n {
		ptr[i+1] += ptr[i]
	}
	next, index, value := slices.Clone(ptr), make([]int32, ptr[n]), make([]float64, ptr[n])
	for i := range n {
		for p := lowerPtr[i]; p < lowerPtr[i+1]; p++ {
			j, v := lowerIndex[p], lowerValue[p]
			index[next[i]], value[next[i]] = j, v
			if next[i]++; int(j) != i {
				index[next[j]], value[next[j]] = int32(i), v
				next[j]++
			}
		}
	}
	return sparsemat.NewCSR(n, n, ptr, index, value)
}
