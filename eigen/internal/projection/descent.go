package projection

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/cayleyecon"
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/small"
)

const (
	// sufficient is the share of the promised decrease that a step must bring (Armijo's condition).
	sufficient = 1e-4
	// halvings bounds a line search. A step that is shorter still is lost in the rounding of X.
	halvings = 52
	// Of a unit direction, a part below distinct that lies beside the others is their rounding.
	distinct = 1e-12
)

// Point is a point X of the manifold whose columns are the Ritz vectors of their own span, in a
// basis that also holds directions to move them in. The cost is tr(XᵀHX), and H is the identity
// in coordinates. Blocks of coordinates have the sides one above the other.
type Point struct {
	projection Projection
	coupling   kernel.Block
	ends       []int // of each side's rows, after a 0
	// theta holds the Ritz values and signs their types. Both are 0 for a column that is absent.
	theta, signs []float64
	// unit holds the columns with H-norm 1 on each side, and unitImage their images under A.
	unit, unitImage kernel.Block
	// toFeasible holds the factors that take them onto the manifold.
	toFeasible []float64
}

// NewPoint returns the point at the given pairs, whose coordinates may refer to a leading part of the basis.
func NewPoint(p Projection, coupling kernel.Block, pairs Pairs) *Point {
	x := &Point{projection: p, coupling: coupling, theta: pairs.Theta, ends: []int{0, coupling.Rows}}
	if len(pairs.Coordinates) == 2 {
		x.ends = append(x.ends, coupling.Rows+coupling.Cols)
	}
	count := len(pairs.Theta)
	x.signs, x.toFeasible = make([]float64, count), make([]float64, count)
	present := make([]float64, count)
	for j, theta := range pairs.Theta {
		if theta != 0 {
			x.signs[j], x.toFeasible[j], present[j] = math.Copysign(1, theta), 1/UnitScale(len(pairs.Coordinates), theta), 1
		}
	}
	x.unit = x.stack(pairs.Coordinates)
	kernel.ScaleCols(x.unit, x.unit, present)
	x.unitImage = x.image(x.unit)
	return x
}

func (x *Point) image(c kernel.Block) kernel.Block { return x.projection.Image(x.coupling, c) }

func (x *Point) stack(sides []kernel.Block) kernel.Block {
	all := kernel.New(x.ends[len(sides)], sides[0].Cols)
	for s, part := range sides {
		kernel.Copy(kernel.Rows(all, x.ends[s], x.ends[s]+part.Rows), part)
	}
	return all
}

// Split returns each side's rows of c.
func (x *Point) Split(c kernel.Block) (sides []kernel.Block) {
	for s := range len(x.ends) - 1 {
		sides = append(sides, kernel.Rows(c, x.ends[s], x.ends[s+1]))
	}
	return sides
}

// Tangent returns the sides' directions less their parts along X. Each side is projected by
// itself, so the LREVP's are also A-orthogonal to the partners [u; -v] of X's columns.
func (x *Point) Tangent(directions []kernel.Block) kernel.Block {
	z, units, images := x.stack(directions), x.Split(x.unit), x.Split(x.unitImage)
	for s, part := range x.Split(z) {
		along := small.MulT(images[s], part)
		kernel.ScaleRows(along, x.offsets(), along)
		kernel.Mul(part, -1, units[s], along, 1)
	}
	return z
}

// offsets returns each column's λ - shift, or 0.
func (x *Point) offsets() []float64 {
	offsets := make([]float64, len(x.theta))
	for j, theta := range x.theta {
		if theta != 0 {
			offsets[j] = 1 / theta
		}
	}
	return offsets
}

// shifted returns (H - offset·A)·c with each column's own offset, given A·c.
func (x *Point) shifted(c, image kernel.Block) kernel.Block {
	offsets, y := x.offsets(), kernel.New(c.Rows, c.Cols)
	floats.Scale(-1, offsets)
	kernel.AxpbyCols(y, slices.Repeat([]float64{1}, c.Cols), c, offsets, image)
	return y
}

func dots(a, b kernel.Block) []float64 {
	d := make([]float64, a.Cols)
	kernel.ColDots(d, a, b)
	return d
}

// Model returns the terms of each column's second-order model along the tangent z: the value
// of the unit vector x - t·z changes in proportion to t²·curvature - 2t·slope.
func (x *Point) Model(z kernel.Block) (slopes, curvatures []float64) {
	return dots(x.shifted(x.unit, x.unitImage), z), dots(x.shifted(z, x.image(z)), z)
}

// Scaled returns the tangent vector that moves each column's unit vector against z by its step.
func (x *Point) Scaled(z kernel.Block, steps []float64) kernel.Block {
	factors, scaled := floats.MulTo(make([]float64, len(steps)), steps, x.toFeasible), kernel.New(z.Rows, z.Cols)
	floats.Scale(-1, factors)
	kernel.ScaleCols(scaled, z, factors)
	return scaled
}

// Aim returns the tangent vector whose Cayley curve would take each column, if it moved alone, to
// the best vector in the span of itself and its own columns of the tangent directions. For that
// vector y = αx + w, with w A-orthogonal to x, the curve along 2w/(1 + α) reaches y at t = 1.
func (x *Point) Aim(tolerance float64, directions ...kernel.Block) (kernel.Block, error) {
	spans := []kernel.Block{x.unit}
	for _, z := range directions {
		spans = append(spans, x.beside(z, spans))
	}
	weights, err := x.bestInSpans(spans, tolerance)
	if err != nil {
		return kernel.Block{}, err
	}
	count := len(x.theta)
	y, ones := kernel.New(x.unit.Rows, count), slices.Repeat([]float64{1}, count)
	for s, part := range x.Split(y) {
		for a, q := range spans {
			kernel.AxpbyCols(part, ones, part, kernel.Row(weights[s], a), x.Split(q)[s])
		}
	}
	onY, onX := make([]float64, count), make([]float64, count)
	for j, overlap := range dots(x.unitImage, y) {
		alpha := x.signs[j] * x.toFeasible[j] * overlap
		onY[j] = math.Copysign(2/(1+math.Abs(alpha)), alpha)
		onX[j] = -onY[j] * alpha * x.toFeasible[j]
	}
	kernel.AxpbyCols(y, onY, y, onX, x.unit)
	return y, nil
}

// beside makes each column of z, on each side, orthonormal to the same column of the others, or 0.
func (x *Point) beside(z kernel.Block, others []kernel.Block) kernel.Block {
	q, ones := kernel.Clone(z), slices.Repeat([]float64{1}, z.Cols)
	for s, part := range x.Split(q) {
		normalize(part, 0)
		for range 2 {
			for _, other := range others {
				along := dots(x.Split(other)[s], part)
				floats.Scale(-1, along)
				kernel.AxpbyCols(part, ones, part, along, x.Split(other)[s])
			}
		}
		normalize(part, distinct)
	}
	return q
}

// normalize gives c's columns the norm 1, or 0 if theirs is no more than least.
func normalize(c kernel.Block, least float64) {
	factors := dots(c, c)
	for j, square := range factors {
		factors[j] = 0
		if norm := math.Sqrt(square); norm > least {
			factors[j] = 1 / norm
		}
	}
	kernel.ScaleCols(c, c, factors)
}

// bestInSpans solves each column's own small problem, on its columns of the orthonormal spans.
// It returns each side's weights of those in the feasible vector, with 0 for a column that stays.
func (x *Point) bestInSpans(spans []kernel.Block, tolerance float64) ([]kernel.Block, error) {
	size, count, sides := len(spans), len(x.theta), len(x.ends)-1
	entries := kernel.New(size*size, count)
	for b, q := range spans {
		image := x.Split(x.image(q))[0]
		for a, other := range spans {
			kernel.ColDots(kernel.Row(entries, a*size+b), x.Split(other)[0], image)
		}
	}
	weights := []kernel.Block{kernel.New(size, count), kernel.New(size, count)}
	for j, theta := range x.theta {
		own := problem.Picked(entries, []int{j}).Data
		if theta == 0 || floats.Norm(own[1:], math.Inf(1)) == 0 {
			continue
		}
		coupling := kernel.Shape(own, size, size)
		if sides == 1 {
			small.Symmetrize(coupling)
		}
		best, err := x.projection.Pairs(coupling, []Place{{Sign: x.signs[j]}}, 1, tolerance)
		if err != nil {
			return nil, err
		}
		for s, y := range best.Coordinates {
			if best.Theta[0] != 0 {
				kernel.Axpby(kernel.Cols(weights[s], j, j+1), 1/UnitScale(sides, best.Theta[0]), y, 0, y)
			}
		}
	}
	return weights, nil
}

// Rise is a change of the cost: of all columns, and of the wanted ones.
type Rise struct{ All, Wanted float64 }

// Step is the outcome of a line search.
type Step struct {
	// T is the curve's parameter, or 0 if no point was acceptable.
	T    float64
	Rise Rise
	// Span holds each side's columns of the point that was reached.
	Span []kernel.Block
}

// Search backtracks from t = 1 along the Cayley curve of the tangent vector z, until the cost
// rises by no more than slack, less a share of what the slope promises.
//
// On the manifold the cost changes as its Lagrangian does, whose gradient is the residual. That
// form has no cancellation, so it tells points apart whose costs agree in all digits.
func (x *Point) Search(z kernel.Block, wanted int, slack Rise) Step {
	count := len(x.theta)
	at, image := kernel.New(z.Rows, count), kernel.New(z.Rows, count)
	kernel.ScaleCols(at, x.unit, x.toFeasible)
	kernel.ScaleCols(image, x.unitImage, x.toFeasible)
	adjointTimes := func(image, c kernel.Block) kernel.Block {
		product := small.MulT(image, c)
		kernel.ScaleRows(product, x.signs, product)
		return product
	}
	lambda := kernel.Clone(z) // z has no part along X but its rounding errors
	kernel.Mul(lambda, -1, at, adjointTimes(image, z), 1)
	square, residual, costs := adjointTimes(x.image(lambda), lambda), x.shifted(at, image), dots(at, at)
	slope := min(2*kernel.Dot(residual, lambda), 0)
	slack.All += problem.Epsilon * floats.Sum(costs)
	slack.Wanted += problem.Epsilon * floats.Sum(costs[:wanted])
	for t := 1.0; t >= math.Ldexp(1, -halvings); t /= 2 {
		onX, onLambda, err := cayleyecon.Coefficients(t, kernel.Dense(kernel.New(count, count)), kernel.Dense(square))
		if err != nil {
			continue
		}
		small.AddDiagonal(kernel.Of(onX), -1)
		move := small.Mul(at, kernel.Of(onX))
		kernel.Mul(move, 1, lambda, kernel.Of(onLambda), 1)
		rises := dots(x.shifted(move, x.image(move)), move)
		floats.AddScaled(rises, 2, dots(residual, move))
		if rise := (Rise{floats.Sum(rises), floats.Sum(rises[:wanted])}); rise.All <= slack.All+sufficient*t*slope && rise.Wanted <= slack.Wanted {
			kernel.Axpby(at, 1, at, 1, move)
			return Step{t, rise, x.Split(at)}
		}
	}
	return Step{Span: x.Split(at)}
}

// PairsWithin is Projection.Pairs for the span of some columns, whose coordinates may refer to
// a leading part of the basis. Columns that are 0 are left out.
func PairsWithin(span []kernel.Block, p Projection, coupling kernel.Block, places []Place, wanted int, tolerance float64) (Pairs, error) {
	var bases []kernel.Block
	for s, columns := range span {
		rows := kernel.Transpose(problem.Padded(columns, []int{coupling.Rows, coupling.Cols}[s], columns.Cols))
		count := 0
		for i := range rows.Rows {
			v := kernel.Row(rows, count)
			copy(v, kernel.Row(rows, i))
			if small.Orthonormalize(v, kernel.Rows(rows, 0, count)) {
				count++
			}
		}
		bases = append(bases, kernel.Transpose(kernel.Rows(rows, 0, count)))
	}
	within := small.MulT(bases[0], small.Mul(coupling, bases[len(bases)-1]))
	if len(bases) == 1 {
		small.Symmetrize(within)
	}
	pairs, err := p.Pairs(within, places, wanted, tolerance)
	for s, y := range pairs.Coordinates {
		pairs.Coordinates[s] = small.Mul(bases[s], y)
	}
	return pairs, err
}
