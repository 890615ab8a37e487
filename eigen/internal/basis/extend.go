package basis

import (
	"math"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// rounds bounds how often candidates are orthogonalized and multiplied again. Each
	// round gains at least the digits that H's condition leaves.
	rounds = 8
	// The Gram matrix of unit candidates, less their part in the basis, is known to some
	// hundred ε. An eigenvalue below unresolved may be 0 or negative. Once the candidates
	// have been orthogonalized, one below dependent belongs to a direction that adds nothing.
	unresolved, dependent = 1e-12, 1e-10
	// orthogonal is the amplification below which candidates count as orthonormal already.
	orthogonal = 2
	// A new column inherits the basis's own loss of orthogonality, times its part in the basis
	// over the rest. From step to step that would compound, so the ratio is at most mostOverlap.
	mostOverlap = 10
	// leakGain is the factor by which a round must have lessened a leak for another to follow.
	leakGain = 100
)

// Accuracy says how well new columns must be orthogonalized. Those that fall short
// are orthogonalized explicitly, and multiplied again.
type Accuracy struct {
	// Tolerance is that of the roots' residuals.
	Tolerance float64
	// Amplification bounds, for each side, the factor by which taking the stored columns
	// to orthonormal ones magnifies their rounding errors.
	Amplification [2]float64
	// Leak bounds, for each side, ‖Hq‖ times the part that a new unit column q had in
	// the basis. The H-norm of a smooth vector is known only to ε times H's condition,
	// so q keeps that share of its part along such a vector, and passes its own large
	// product on to that vector's residual.
	Leak [2]float64
}

// Extend confines and multiplies w's vectors, and then is ExtendMultiplied.
func (b *Basis) Extend(w *problem.Block, accuracy Accuracy) (grew bool, err error) {
	b.trim(w)
	if err := b.prepare(w); err != nil {
		return false, err
	}
	return b.ExtendMultiplied(w, accuracy)
}

// Separate makes each side's vectors in w orthonormal in the plain sense, if they are so
// nearly dependent that the given accuracy would have them multiplied twice. It reports
// whether it has changed any, and then has overwritten w.MX.
func (b *Basis) Separate(w *problem.Block, accuracy Accuracy) (changed bool, err error) {
	for s, z := range w.X.Side {
		gram := small.MulT(z, z)
		if err := b.p.Sum(gram.Data); err != nil {
			return false, err
		}
		toUnit := make([]float64, z.Cols)
		for j := range toUnit {
			toUnit[j] = 1 / math.Sqrt(max(kernel.Row(gram, j)[j], math.SmallestNonzeroFloat64))
		}
		kernel.ScaleCols(gram, gram, toUnit)
		kernel.ScaleRows(gram, toUnit, gram)
		r, _, err := inverseRoot(gram, false)
		if err != nil {
			return false, err
		}
		if amplification(r, slices.Repeat([]float64{1}, z.Cols)) > accuracy.Amplification[s] {
			kernel.ScaleRows(r, toUnit, r)
			kernel.Mul(w.MX.Side[s], 1, z, r, 0)
			kernel.Copy(z, w.MX.Side[s])
			changed = true
		}
	}
	return changed, nil
}

// trim leaves out the candidates for which the space has no dimension left.
func (b *Basis) trim(w *problem.Block) {
	for s, own := range b.sides {
		w.Narrow(s, min(w.X.Side[s].Cols, b.p.Dimension()-own.size()))
	}
}

func (b *Basis) prepare(w *problem.Block) error {
	if err := b.p.Confine(w.X.Side); err != nil {
		return err
	}
	return b.p.Multiply(w)
}

// ExtendMultiplied adds w's vectors, which come confined and with their products. Of one that
// lies in the basis, rounding errors are left: they join it as a random direction, unless they
// lie in it too. It reports whether any column was added, and overwrites w.
// A direction along which H is not positive is a *problem.Flat error. After any error
// the basis is as it was.
func (b *Basis) ExtendMultiplied(w *problem.Block, accuracy Accuracy) (grew bool, err error) {
	b.trim(w)
	return b.extend(w, accuracy, nil)
}

// Absorb is ExtendMultiplied, and returns each side's coordinates of w's vectors: of the leading
// ones, if the space has no dimension left for all.
func (b *Basis) Absorb(w *problem.Block, accuracy Accuracy) ([]kernel.Block, error) {
	b.trim(w)
	// The given vectors are the basis times inside, plus the present candidates times outside.
	var inside, outside []kernel.Block
	for s, own := range b.sides {
		cols := w.X.Side[s].Cols
		inside, outside = append(inside, kernel.New(own.size(), cols)), append(outside, small.Identity(cols))
	}
	_, err := b.extend(w, accuracy, func(s int, gram, coef kernel.Block) {
		given := small.Mul(gram, outside[s])
		kernel.GemmT(inside[s], 1, b.sides[s].transform, kernel.Rows(given, 0, inside[s].Rows), 1)
		outside[s] = small.MulT(coef, given)
	})
	for s, top := range inside {
		inside[s] = problem.Padded(top, top.Rows+outside[s].Rows, top.Cols)
		kernel.Copy(kernel.Rows(inside[s], top.Rows, inside[s].Rows), outside[s])
	}
	return inside, err
}

// extend is ExtendMultiplied for a trimmed block. replaced, unless nil, is told whenever side s's
// candidates z give way to the orthonormal [S z]·coef, with gram = [S z]ᵀHz.
func (b *Basis) extend(w *problem.Block, accuracy Accuracy, replaced func(s int, gram, coef kernel.Block)) (grew bool, err error) {
	if replaced == nil {
		replaced = func(int, kernel.Block, kernel.Block) {}
	}
	again, added := make([]bool, len(b.sides)), make([]kernel.Block, len(b.sides))
	lastLeak := [2]float64{math.Inf(1), math.Inf(1)}
	for round := 0; ; round++ {
		all, err := b.measure(w)
		if err != nil {
			return false, err
		}
		if b.Interruption != nil {
			if err := b.Interruption(); err != nil {
				return false, err
			}
		}
		for s, own := range b.sides {
			if err := b.inspect(s, w.X.Side[s], all[s], accuracy.Tolerance); err != nil {
				return false, err
			}
			o, err := b.orthonormalize(s, all[s], round > 0)
			if err != nil {
				return false, err
			}
			leaks := o.leak > accuracy.Leak[s] && o.leak < lastLeak[s]/leakGain && round < rounds
			amplifies := o.amplification > accuracy.Amplification[s]*float64(1+round)
			added[s] = o.coef
			again[s] = leaks || amplifies || o.overlap > mostOverlap
			if !again[s] {
				continue
			}
			if o.amplification < orthogonal {
				lastLeak[s] = o.leak
			}
			if round == rounds {
				o.coef = kernel.Cols(o.coef, 0, 0)
			}
			replaced(s, all[s].gram, o.coef)
			w.Narrow(s, o.coef.Cols)
			if o.coef.Cols > 0 {
				own.columns.mul(w.X.Side[s], o.coef, 0)
			}
		}
		if !slices.Contains(again, true) {
			for s := range b.sides {
				replaced(s, all[s].gram, added[s])
			}
			return b.accept(all, added), nil
		}
		if err := b.prepare(w.Only(again)); err != nil {
			return false, err
		}
	}
}

// orthonormalization takes stored columns S and candidates z to the new orthonormal
// columns [S z]·coef. overlap is the largest part that those had in the basis. See Accuracy for the rest.
type orthonormalization struct {
	coef                         kernel.Block
	amplification, overlap, leak float64
}

// orthonormalize works from the inner products alone. The amplification is infinite if
// a column is dropped or a direction unresolved. Dependent directions are dropped only
// if drop is set: until they have been multiplied by themselves, they may be null vectors of H, which must be found.
func (b *Basis) orthonormalize(s int, m measures, drop bool) (o orthonormalization, err error) {
	own, cols := b.sides[s], m.gram.Cols
	size, energies := own.size(), slices.Concat(own.energies, make([]float64, cols))
	var live []int
	for j, zz := range m.zz {
		if zz > 0 {
			live = append(live, j)
		}
	}
	toUnit := kernel.New(cols, len(live))
	for i, j := range live {
		energies[size+j] = m.energy(j)
		kernel.Row(toUnit, j)[i] = 1 / math.Sqrt(m.energy(j))
	}
	scaled := small.Mul(m.gram, toUnit)
	inside := small.MulT(own.transform, kernel.Rows(scaled, 0, size))
	outside := small.MulT(toUnit, kernel.Rows(scaled, size, size+cols))
	kernel.GemmT(outside, -1, inside, inside, 1)
	small.Symmetrize(outside)
	for i, j := range live {
		share := kernel.Row(outside, i)[i]
		column := kernel.Cols(inside, i, i+1)
		o.leak = max(o.leak, small.Norm(column)*b.productNorm(m, j)/math.Sqrt(m.energy(j))/max(share, problem.Epsilon))
	}

	rotation, resolved, err := inverseRoot(outside, drop)
	if err != nil {
		return o, err
	}
	o.coef = kernel.New(size+cols, rotation.Cols)
	inside = small.Mul(inside, rotation)
	o.overlap = amplification(inside, slices.Repeat([]float64{1}, size))
	kernel.Mul(kernel.Rows(o.coef, 0, size), -1, own.transform, inside, 0)
	kernel.Gemm(kernel.Rows(o.coef, size, size+cols), 1, toUnit, rotation, 0)
	o.amplification = math.Inf(1)
	if resolved && rotation.Cols == cols {
		o.amplification = amplification(o.coef, energies)
	}
	return o, nil
}

// inverseRoot returns an R with Rᵀ·gram·R = ±I.
func inverseRoot(gram kernel.Block, drop bool) (r kernel.Block, resolved bool, err error) {
	values, vectors, err := small.SymEig(gram)
	if err != nil {
		return r, false, problem.ErrOverflow
	}
	var kept []int
	var scale []float64
	for i, value := range slices.Backward(values) {
		if size := math.Abs(value); size > dependent || !drop {
			kept, scale = append(kept, i), append(scale, 1/math.Sqrt(max(size, problem.Epsilon)))
		}
	}
	r = problem.Picked(vectors, kept)
	kernel.ScaleCols(r, r, scale)
	// Columns that are nearly orthonormal stay apart. Mixing them would spread the rounding
	// errors of the largest Ritz values over the smallest.
	if len(values) > 0 && values[0] > 1.0/orthogonal {
		r = small.Mul(r, kernel.Transpose(problem.Picked(vectors, kept)))
	}
	return r, len(values) == 0 || values[0] >= unresolved, nil
}

// amplification returns the largest norm of a column of coef, when the columns that
// it combines, of the given xᵀHx, are taken as unit vectors.
func amplification(coef kernel.Block, energies []float64) float64 {
	squares := make([]float64, coef.Cols+1)
	for i, energy := range energies {
		length := math.Sqrt(energy)
		for j, v := range kernel.Row(coef, i) {
			squares[j] += (v * length) * (v * length)
		}
	}
	return math.Sqrt(slices.Max(squares))
}

// accept makes the stored candidates part of the basis, and borders the coupling
// with their inner products.
func (b *Basis) accept(all []measures, added []kernel.Block) (grew bool) {
	oldRows, oldCols := b.Size(0), b.Size(len(b.sides)-1)
	border, below := all[len(all)-1].cross, kernel.Transpose(kernel.Rows(all[0].cross, 0, oldCols))
	b.cross = grown(b.cross, border.Rows, oldCols+border.Cols, b.capacity)
	kernel.Copy(kernel.Cols(b.cross, oldCols, b.cross.Cols), border)
	kernel.Copy(kernel.Cols(kernel.Rows(b.cross, oldRows, b.cross.Rows), 0, oldCols), below)
	for s, own := range b.sides {
		size := own.size()
		own.transform = grown(own.transform, added[s].Rows, size+added[s].Cols, b.capacity)
		kernel.Copy(kernel.Cols(own.transform, size, own.transform.Cols), added[s])
		own.forces = problem.Beside(own.forces, all[s].forces)
		for j, zz := range all[s].zz {
			own.energies, own.squares = append(own.energies, all[s].energy(j)), append(own.squares, zz)
		}
		grew = grew || added[s].Cols > 0
	}
	return grew
}
