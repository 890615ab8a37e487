package projection

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/geometry"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// landed is the relative distance, some hundred ε, at which a curve has reached its
	// target as well as the target itself is known.
	landed = 1e-13
	// curves bounds those of one move. A long one lands only near its target, and each
	// further one, being short, gains nearly all remaining digits.
	curves = 4
)

// Iterate is the point X of the manifold, by its coordinates in the basis. Nothing
// in it has size n.
type Iterate struct {
	projection Projection
	j          *geometry.Signature
	pos        int
	// Side holds each side's coordinates.
	Side []kernel.Block
	// weights holds each column's |θ|. In a restoration the root farther from the
	// shift takes most of the correction, since its residual changes least by it.
	weights []float64
}

// NewIterate returns the point at the first pos + neg Ritz pairs.
func NewIterate(projection Projection, pos, neg int, pairs Pairs) *Iterate {
	x := &Iterate{projection: projection, j: geometry.Signs(pos, neg), pos: pos}
	x.set(x.target(pairs), pairs)
	return x
}

// UnitScale returns the factor that takes a feasible Ritz vector to H-norm 1 on each side.
func UnitScale(sides int, theta float64) float64 { return math.Sqrt(float64(sides) * math.Abs(theta)) }

// target returns the wanted Ritz vectors, scaled onto the manifold and stacked.
func (x *Iterate) target(pairs Pairs) kernel.Block {
	y, scale := x.stacked(pairs.Coordinates, pairs), make([]float64, x.j.K)
	x.weights = make([]float64, x.j.K)
	for j, theta := range pairs.Theta[:x.j.K] {
		x.weights[j], scale[j] = math.Abs(theta), 1/UnitScale(len(pairs.Coordinates), theta)
	}
	kernel.ScaleCols(y, y, scale)
	return y
}

// stacked puts the sides' first k columns one above the other, padded to the pairs' basis.
func (x *Iterate) stacked(sides []kernel.Block, pairs Pairs) kernel.Block {
	rows := 0
	for _, y := range pairs.Coordinates {
		rows += y.Rows
	}
	all, first := kernel.New(rows, x.j.K), 0
	for s, part := range sides {
		kernel.Copy(kernel.Rows(all, first, first+part.Rows), kernel.Cols(part, 0, x.j.K))
		first += pairs.Coordinates[s].Rows
	}
	return all
}

func (x *Iterate) set(all kernel.Block, pairs Pairs) {
	x.Side = nil
	first := 0
	for _, y := range pairs.Coordinates {
		x.Side = append(x.Side, kernel.Rows(all, first, first+y.Rows))
		first += y.Rows
	}
}

// Move takes the iterate to the wanted Ritz vectors of a basis that has grown. Locked columns
// stay: the others' path is A-orthogonal to them, so the k x k formula falls apart into the
// identity and that for the others.
func (x *Iterate) Move(coupling kernel.Block, pairs Pairs) {
	at, target := x.stacked(x.Side, pairs), x.target(pairs)
	if first, k := pairs.Locked, x.j.K; first < k {
		pos := max(x.pos-first, 0)
		free := Iterate{projection: x.projection, j: geometry.Signs(pos, k-first-pos), weights: x.weights[first:]}
		moving := kernel.Cols(at, first, k)
		kernel.Copy(moving, free.travel(coupling, kernel.Clone(moving), kernel.Clone(kernel.Cols(target, first, k))))
	}
	x.set(at, pairs)
}

// travel follows Cayley curves from the point at to the columns of target, or their negatives.
// If those do not land on them, which takes roots many orders of magnitude apart, it returns
// the nearest point that was reached.
func (x *Iterate) travel(coupling, at, target kernel.Block) kernel.Block {
	timesA := func(c kernel.Block) kernel.Block { return x.projection.Image(coupling, c) }
	restored := func(c kernel.Block) kernel.Block { return small.Mul(c, x.Restoration(small.MulT(c, timesA(c)))) }
	image := timesA(at)
	kernel.ScaleCols(target, target, nearestSigns(x.j.Times(small.MulT(image, target))))
	nearest, least := at, distance(at, target)
	for curve := 0; curve < curves && least > landed; curve++ {
		if curve > 0 {
			at = restored(at)
			image = timesA(at)
		}
		var err error
		if at, err = x.cayley(at, image, target, timesA); err != nil {
			break
		}
		if d := distance(at, target); d < least {
			nearest, least = at, d
		}
	}
	return nearest
}

// cayley returns the end of the Cayley curve from the point at, whose image under A is
// given, to target. Working with their difference keeps a short step's errors in
// proportion to it.
func (x *Iterate) cayley(at, image, target kernel.Block, timesA func(kernel.Block) kernel.Block) (kernel.Block, error) {
	normal := kernel.New(at.Rows, at.Cols)
	kernel.Axpby(normal, 1, target, -1, at)
	mean := x.j.Times(small.MulT(image, normal))
	kernel.Mul(normal, -1, at, mean, 1)
	kernel.Axpby(mean, 0.5, mean, 1, small.Identity(x.j.K))
	onX, onNormal, err := x.j.Reach(mean, x.j.Times(small.MulT(normal, timesA(normal))), false)
	if err != nil {
		return at, err
	}
	end := small.Mul(at, onX)
	kernel.Mul(end, 1, normal, onNormal, 1)
	return end, nil
}

// Excess turns gram = XᵀAX, in place, into X⁺X - I, whose norm is that of XᵀAX - J.
func (x *Iterate) Excess(gram kernel.Block) kernel.Block {
	small.AddDiagonal(x.j.Times(gram), -1)
	return gram
}

// Restoration turns gram = XᵀAX, in place, into the factor by which X regains feasibility.
func (x *Iterate) Restoration(gram kernel.Block) kernel.Block {
	return geometry.Restoration(x.Excess(gram), x.weights)
}

// Feasibility returns ‖XᵀAX - J‖ as the coordinates give it.
func (x *Iterate) Feasibility(coupling kernel.Block) float64 {
	all := x.stacked(x.Side, Pairs{Coordinates: x.Side})
	return small.Norm(x.Excess(small.MulT(all, x.projection.Image(coupling, all))))
}

// nearestSigns returns signs s for which I + p·diag(s) is nonsingular, so that the curve
// to the columns of those signs exists. Chosen during elimination, they make every pivot
// at least 1. For p near a signed identity they are its signs. It overwrites p.
func nearestSigns(p kernel.Block) []float64 {
	signs := make([]float64, p.Rows)
	for j := range signs {
		pivotRow := kernel.Row(p, j)
		signs[j] = math.Copysign(1, pivotRow[j])
		pivot := signs[j] + pivotRow[j]
		for i := j + 1; i < p.Rows; i++ {
			row := kernel.Row(p, i)
			floats.AddScaled(row[j+1:], -row[j]/pivot, pivotRow[j+1:])
		}
	}
	return signs
}

// distance returns the largest ‖x - y‖/‖y‖ of a column.
func distance(x, y kernel.Block) float64 {
	gaps, sizes := make([]float64, x.Cols), make([]float64, x.Cols)
	for i := range x.Rows {
		from := kernel.Row(x, i)
		for j, v := range kernel.Row(y, i) {
			gaps[j], sizes[j] = gaps[j]+(v-from[j])*(v-from[j]), sizes[j]+v*v
		}
	}
	floats.Div(gaps, sizes)
	if floats.HasNaN(gaps) {
		return math.Inf(1)
	}
	return math.Sqrt(floats.Max(gaps))
}
