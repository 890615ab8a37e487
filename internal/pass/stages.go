package pass

import "github.com/istiefel/istiefel/internal/kernel"

// Copy sets dst = x.
func Copy(dst, x kernel.Block) Stage {
	return Stage{Do: func(c *Chunk, _ []float64) { kernel.Copy(c.Of(dst), c.Of(x)) }}
}

// Axpby sets dst = a·x + b·y. dst may be x or y.
func Axpby(dst kernel.Block, a float64, x kernel.Block, b float64, y kernel.Block) Stage {
	return Stage{Do: func(c *Chunk, _ []float64) { kernel.Axpby(c.Of(dst), a, c.Of(x), b, c.Of(y)) }}
}

// Mul sets dst = alpha·x·s + beta·dst, for a k x k matrix s.
func Mul(dst kernel.Block, alpha float64, x, s kernel.Block, beta float64) Stage {
	return Stage{Do: func(c *Chunk, _ []float64) { kernel.Mul(c.Of(dst), alpha, c.Of(x), s, beta) }}
}

// Dot sets dst[0] = tr(xᵀy).
func Dot(dst []float64, x, y kernel.Block) Stage {
	return Stage{dst[:1], func(c *Chunk, acc []float64) { acc[0] += kernel.Dot(c.Of(x), c.Of(y)) }}
}

// Gram sets the contiguous k x k matrix dst = xᵀy.
func Gram(dst, x, y kernel.Block) Stage {
	k := dst.Rows
	return Stage{dst.Data[:k*k], func(c *Chunk, acc []float64) {
		sum := kernel.Shape(acc, k, k)
		if k <= wideColumns {
			kernel.GemmT(sum, 1, c.Of(x), c.Of(y), 1)
			return
		}
		// Such chunks come one at a time, and dst is not set until the last is done.
		kernel.Gram(dst, c.Of(x), c.Of(y))
		kernel.Axpby(sum, 1, sum, 1, dst)
	}}
}
