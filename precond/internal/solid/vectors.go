package solid

import (
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/kernel/single"
	"github.com/istiefel/istiefel/internal/memory"
)

// vectors is the work blocks: the right-hand side, the iterate, a temporary and a coarse one.
type vectors struct{ b, x, t, coarse single.Block }

// narrowed returns blocks of half the width in the same storage, with arbitrary contents.
func (v vectors) narrowed() vectors {
	half := func(b single.Block) single.Block {
		return single.Block{Width: b.Width / 2, Data: b.Data[:len(b.Data)/2]}
	}
	return vectors{half(v.b), half(v.x), half(v.t), half(v.coarse)}
}

func newBlock(nodes, width int) single.Block {
	return single.Block{Width: width, Data: memory.Large[float32](axes * nodes * width)}
}

func fillNoise(b single.Block) {
	const chunk = 256
	kernel.ForRows(len(b.Data)/b.Width, 4*b.Width, func(lo, hi int) {
		buffer := kernel.New(chunk, b.Width)
		for ; lo < hi; lo += chunk {
			part := kernel.Rows(buffer, 0, min(chunk, hi-lo))
			kernel.Random(part, 1, lo, 0)
			for i, v := range part.Data {
				b.Data[lo*b.Width+i] = float32(v)
			}
		}
	})
}

// dot returns the trace of xᵀy.
func dot(x, y single.Block) float64 {
	var sum [1]float64
	kernel.SumRows(sum[:], len(x.Data)/4, 8, func(acc []float64, lo, hi int) {
		var total float64
		for i := lo; i < hi; i++ {
			u, v := (*[4]float32)(x.Data[4*i:]), (*[4]float32)(y.Data[4*i:])
			total += float64(u[0]*v[0] + u[1]*v[1] + (u[2]*v[2] + u[3]*v[3]))
		}
		acc[0] = total
	})
	return sum[0]
}
