package basis

import (
	"math"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
)

const (
	unknownSoftness = math.MaxFloat64
	// mirrored is the number of leading columns against which the symmetry of a new
	// one is checked. After a restart they are the lowest Ritz vectors, where an
	// asymmetry matters most.
	mirrored = 8
	// An asymmetry is accepted if it is too small to keep a root from its tolerance,
	// up to loosestAsymmetry, or if it is within roundingAsymmetry of the operator's
	// norm, which allows for the rounding of long sums.
	loosestAsymmetry, roundingAsymmetry = 1e-5, 1e-11
)

// measures are the inner products of one side's candidate columns z, where S holds
// the stored ones.
type measures struct {
	gram   kernel.Block // [S z]ᵀ·H·z
	cross  kernel.Block // [S z]ᵀ of the partner, times the coupling's image of z
	mirror kernel.Block // (H·S)ᵀz, for the leading columns of S
	forces kernel.Block
	// zz, mzmz and azaz hold the squared norms of z, M·z and a pencil's A·z.
	zz, mzmz, azaz []float64
}

// energy returns zᵀHz for candidate j.
func (m measures) energy(j int) float64 { return kernel.Row(m.gram, m.gram.Rows-m.gram.Cols+j)[j] }

// measure stores the candidates behind each side's columns and takes all their inner
// products, in one pass over the rows and one sum.
func (b *Basis) measure(w *problem.Block) ([]measures, error) {
	p, cost := b.p, 0
	for s, own := range b.sides {
		for _, kept := range own.kept() {
			kept.reserve(own.size() + w.X.Side[s].Cols)
		}
		cost += 2 * (own.size() + w.X.Side[s].Cols) * w.X.Side[s].Cols
	}
	layout := func(sums *problem.Sums) []measures { return b.layOut(sums, w) }
	all, err := problem.Pass(p, cost, layout, func(into []measures, lo, hi int, scratch *problem.Scratch) {
		for s, own := range b.sides {
			z, mz, az := kernel.Rows(w.X.Side[s], lo, hi), kernel.Rows(w.MX.Side[s], lo, hi), kernel.Rows(w.AX.Side[s], lo, hi)
			own.columns.store(z, lo, own.size())
			if own.products != nil {
				own.products.store(mz, lo, own.size())
				own.products.addGram(into[s].mirror, z, lo)
			}
			if own.images != nil {
				own.images.store(az, lo, own.size())
			}
			own.columns.addGram(into[s].gram, mz, lo)
			b.sides[p.Partner(s)].columns.addGram(into[s].cross, az, lo)
			p.Sides[s].Constraint.AddForces(into[s].forces, mz, lo)
			scratch.AddDots(into[s].zz, z, z)
			scratch.AddDots(into[s].mzmz, mz, mz)
			scratch.AddDots(into[s].azaz, az, az)
		}
	})
	if m := all[0]; p.Shift != 0 {
		kernel.Axpby(m.gram, 1, m.gram, -p.Shift, m.cross)
		kernel.Axpby(m.mirror, 1, m.mirror, -p.Shift, kernel.Rows(m.cross, 0, m.mirror.Rows))
	}
	return all, err
}

func (b *Basis) layOut(sums *problem.Sums, w *problem.Block) []measures {
	all := make([]measures, len(b.sides))
	for s, own := range b.sides {
		cols, t := w.X.Side[s].Cols, b.p.Partner(s)
		// The two sides' candidates meet each other once, on the last side.
		crossRows, mirrorRows, images := b.Size(t), 0, 0
		if s >= t {
			crossRows += w.X.Side[t].Cols
		}
		if own.products != nil && !b.p.Sides[s].Symmetric {
			mirrorRows = min(own.size(), mirrored)
		}
		if s == t {
			images = cols
		}
		all[s] = measures{
			gram: sums.Matrix(own.size()+cols, cols), cross: sums.Matrix(crossRows, cols), mirror: sums.Matrix(mirrorRows, cols),
			forces: sums.Matrix(b.p.Sides[s].Constraint.Count(), cols), zz: sums.Vector(cols), mzmz: sums.Vector(cols), azaz: sums.Vector(images),
		}
	}
	return all
}

// inspect learns the size of side s's operators from the candidates' inner products,
// and checks that they are symmetric and that H is positive on the candidates z.
func (b *Basis) inspect(s int, z kernel.Block, m measures, tolerance float64) error {
	side, energies := &b.p.Sides[s], make([]float64, z.Cols)
	for j, zz := range m.zz {
		energies[j] = m.energy(j)
		if zz == 0 {
			continue
		}
		if len(m.azaz) > 0 {
			side.CouplingNorm = max(side.CouplingNorm, math.Sqrt(m.azaz[j])/math.Sqrt(zz))
		}
		side.Norm = max(side.Norm, b.productNorm(m, j)/math.Sqrt(zz))
		b.Saw(s, math.Abs(energies[j])/zz)
	}
	if !side.Symmetric {
		if err := b.checkSymmetry(s, m, tolerance); err != nil {
			return err
		}
	}
	return b.p.CheckCurvature(s, side.FlatCurvature, z, energies, m.zz)
}

// productNorm bounds ‖Hz‖ for candidate j.
func (b *Basis) productNorm(m measures, j int) float64 {
	if b.p.Shift == 0 {
		return math.Sqrt(m.mzmz[j])
	}
	return math.Sqrt(m.mzmz[j]) + math.Abs(b.p.Shift)*math.Sqrt(m.azaz[j])
}

// checkSymmetry compares yᵀ(Hz) with zᵀ(Hy), for y among the candidates and among the
// leading stored columns, and does the first for a pencil's A too.
func (b *Basis) checkSymmetry(s int, m measures, tolerance float64) error {
	side, own := &b.p.Sides[s], b.sides[s]
	size, allowed := own.size(), min(tolerance, loosestAsymmetry)
	if len(m.azaz) > 0 {
		a := asymmetry{name: "A", norm: side.CouplingNorm, allowed: allowed}
		a.within(kernel.Rows(m.cross, size, m.cross.Rows), m.zz)
		if a.worst != nil {
			return a.worst
		}
	}
	h := asymmetry{name: side.Name, norm: side.Norm, allowed: allowed}
	if b.p.Mixes {
		h.norm = max(h.norm, b.p.Sides[b.p.Partner(s)].Norm)
	}
	h.within(kernel.Rows(m.gram, size, m.gram.Rows), m.zz)
	for i := range m.mirror.Rows {
		for j, zz := range m.zz {
			h.pair(kernel.Row(m.gram, i)[j]-kernel.Row(m.mirror, i)[j], own.energies[i], m.energy(j), own.squares[i], zz)
		}
	}
	if h.worst != nil {
		return h.worst
	}
	return nil
}

// asymmetry finds an operator's largest asymmetry that is not accepted.
type asymmetry struct {
	name          string
	norm, allowed float64
	worst         *linop.NotSymmetricError
}

// within examines zᵀ·op·z, for columns with the given squared norms.
func (a *asymmetry) within(gram kernel.Block, squares []float64) {
	for i := range gram.Rows {
		for j := range i {
			row, column := kernel.Row(gram, i), kernel.Row(gram, j)
			a.pair(row[j]-column[i], row[i], column[j], squares[i], squares[j])
		}
	}
}

// pair examines gap = yᵀ·op·z - zᵀ·op·y, given yᵀ·op·y, zᵀ·op·z, yᵀy and zᵀz.
func (a *asymmetry) pair(gap, formY, formZ, yy, zz float64) {
	gap, lengths := math.Abs(gap), math.Sqrt(yy)*math.Sqrt(zz)
	accepted := a.allowed*math.Sqrt(math.Abs(formY))*math.Sqrt(math.Abs(formZ)) + roundingAsymmetry*a.norm*lengths
	if gap > accepted && (a.worst == nil || gap/lengths > a.worst.Asymmetry) {
		a.worst = &linop.NotSymmetricError{Operator: a.name, Asymmetry: gap / lengths, Relative: gap / lengths / a.norm}
	}
}
