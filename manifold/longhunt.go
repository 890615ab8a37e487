package manifold

import (
	"math"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// A long hunt takes at most longHuntWork/n² steps, which is some minutes of products
	// with a dense matrix, and at most maxLongHunt, a few times the root of a condition
	// number of 1e12. Above longHuntRows it would not get much further than a hunt.
	longHuntWork, maxLongHunt, longHuntRows = 1 << 39, 1 << 23, 2048
	// The positive shifts rise from signless·‖S‖ by the factor shiftRatio, to about
	// 3e-6·‖S‖. A curvature of that size leaves ten digits in XᵀAX.
	shiftCount, shiftRatio = 16, 4
	// A direction is taken once the number of steps has grown by the factor settled
	// without a better one. A Ritz value that is still falling passes the next shift sooner.
	settled = 1.25
)

// longHunt is hunt for an S that is singular or ill-conditioned, where the first
// curvature ≤ 0 is rounding noise, or comes after many times n steps.
//
// It runs the Lanczos process on the turned matrix H without keeping the basis, and
// with it conjugate gradients for H + σI at several shifts σ. A pivot ≤ 0 at σ gives a
// direction whose curvature in H is at most -σ, and convergence at σ shows that no
// eigenvalue lies below -σ. The one negative shift tells a definite H from a singular one.
func (f *searcher) longHunt(lack *EmptyError, rhs kernel.Block) (kernel.Block, error) {
	n, h := float64(f.Team.Total), f.turned(lack)
	systems := newShiftedSystems(f.Rows, signless*f.norm)
	previous, q, next := kernel.New(f.Rows, 1), kernel.New(f.Rows, 1), rhs
	beta, err := f.dot(next, next)
	if beta = math.Sqrt(beta); err != nil {
		return kernel.Block{}, err
	}
	var best kernel.Block
	limit := min(longHuntWork/(n*n), maxLongHunt)
	for step, end := 1.0, limit; step <= end; step++ {
		previous, q, next = q, next, previous
		kernel.Axpby(q, 1/beta, q, 0, q)
		if err := geometry.Apply(h, next, q); err != nil {
			return kernel.Block{}, err
		}
		kernel.Axpby(next, 1, next, -beta, previous)
		alpha, err := f.dot(q, next)
		if err != nil {
			return kernel.Block{}, err
		}
		kernel.Axpby(next, 1, next, -alpha, q)
		square, err := f.dot(next, next)
		if err != nil {
			return kernel.Block{}, err
		}
		beta = math.Sqrt(square)
		if failed := systems.step(q, alpha, beta); failed > 0 {
			best, end = kernel.Clone(kernel.Cols(systems.directions, failed, failed+1)), min(limit, math.Ceil(settled*step))
		}
		if systems.first == shiftCount || systems.residuals[systems.first] <= overlooked/math.Sqrt(n) {
			lack.Certain = systems.first == 0
			break
		}
	}
	if best.Cols == 0 {
		return best, lack
	}
	return best, nil
}

// dot returns xᵀy over all ranks, or the context's error.
func (f *searcher) dot(x, y kernel.Block) (float64, error) {
	sum := []float64{kernel.Dot(x, y)}
	err := f.interruptibleSum(sum)
	return sum[0], err
}

// shiftedSystems holds, for ascending shifts σ, the last row of T + σI = LDLᵀ, where
// T = QᵀHQ is the tridiagonal Lanczos matrix.
type shiftedSystems struct {
	shifts [shiftCount]float64
	// first is the least shift whose pivots have all been positive. Those before it are
	// no longer updated.
	first int
	beta  float64 // T's last entry below the diagonal
	// multipliers are L's next entries below the diagonal. Their products, residuals,
	// are the relative residual norms of conjugate gradients.
	multipliers, residuals [shiftCount]float64
	// directions holds the last column p of Q·L⁻ᵀ, for which pᵀ(H + σI)p is the pivot.
	directions kernel.Block
}

// newShiftedSystems returns the systems of the shifts -least, least, shiftRatio·least, ...
func newShiftedSystems(rows int, least float64) *shiftedSystems {
	s := &shiftedSystems{directions: kernel.New(rows, shiftCount)}
	for j := range shiftCount {
		s.shifts[j], s.residuals[j] = least*math.Pow(shiftRatio, float64(j-1)), 1
	}
	s.shifts[0] = -least
	return s
}

// step takes in the Lanczos vector q, with T's entries alpha on the diagonal and beta
// below it. It returns the largest shift whose pivot is now ≤ 0, or -1.
func (s *shiftedSystems) step(q kernel.Block, alpha, beta float64) (failed int) {
	multipliers := s.multipliers[s.first:]
	for i, v := range q.Data {
		p := kernel.Row(s.directions, i)[s.first:]
		for j, l := range multipliers {
			p[j] = v - l*p[j]
		}
	}
	failed = -1
	for j := s.first; j < shiftCount; j++ {
		pivot := alpha + s.shifts[j] - s.beta*s.multipliers[j]
		if !(pivot > 0) {
			failed = j
			continue
		}
		s.multipliers[j] = beta / pivot
		s.residuals[j] *= s.multipliers[j]
	}
	s.first, s.beta = max(s.first, failed+1), beta
	return failed
}
