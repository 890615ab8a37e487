package driver

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/realform"
	"github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/sparsemat"
)

// The roots of a periodic system crowd at the edge of a band, where their gaps are tiny beside their
// distance from 0. The LREVP has no shift to cure that. But a complex one is also the Hermitian pencil
// M·z = λ·iQ·z for z = v + i·Qu, where Q is the real form of i, and that has one.

// errCrowded ends the searches of an LREVP whose roots call for a shift.
var errCrowded = errors.New("the roots crowd far from 0")

// watchForCrowding lets a search of p end with PoorShift, if a new factor could then make the pencil quicker.
func (f *response) watchForCrowding(p *posed) {
	p.settings.PoorShift = nil
	if f.Complex && f.Stored && p.metric.Factored() && f.GradientRatio == 0 && f.crowded == nil && f.taken[0].Cols+f.zero.count() == 0 {
		p.settings.PoorShift = f.crowd
	}
}

func (f *response) poorShift(last *search.Solution) { f.crowded, f.leaves = last, true }

// asPencil solves that pencil, at a shift about as far below the first root as the next unwanted one lies above
// it. It begins cold: the crowded iterate mixes its roots, and would rule out the recurrence. If the factor does not
// fit, d goes on as it was. finished says that the answer needs nothing more.
func (f *response) asPencil(d *driver) (answer *Answer, finished bool, err error) {
	m, a, err := f.pencilOperators()
	if err != nil {
		return nil, false, err
	}
	options, rows, first := f.Options, f.Rows, f.crowded.Residuals[0]
	f.Start, f.CountName, f.Precond = kernel.Block{}, "k", precond.Options{Kind: precond.Cholesky, Memory: f.Precond.Memory}
	f.Rows, f.Team.Total = 2*rows, 2*rows
	p := f.newPencil(m, a, f.Count, 0, nil)
	p.lo, p.worked = 0, 0
	p.shift = first.Value - min(max(f.crowded.Next[0]-first.Value, first.Relative()*first.Value), farthestApproach*first.Value)
	answer, err = p.solve()
	f.Options, f.Rows, f.Team.Total = options, rows, rows
	switch {
	case errors.As(err, new(*precond.MemoryError)):
		answer, err = d.run()
		return answer, false, err
	case err == nil && answer.Stop != nil && 2*answer.Objective() > d.best.Objective():
		err = answer.Stop
	}
	if err != nil {
		answer, err = d.abort(err)
		return answer, false, err
	}
	z := answer.Vectors
	answer.Vectors, answer.Shift = kernel.New(z.Rows, z.Cols), 0
	separate(answer.Vectors, z)
	return answer, true, nil
}

// pencilOperators returns the real forms of M and iQ. The first multiplies by the LREVP's own K and M.
func (f *response) pencilOperators() (m, a *problem.Operator, err error) {
	rows, given := 2*f.Rows, f.Operators[1]
	builder := sparsemat.NewBuilder(rows, rows)
	for i := 0; i < rows; i += 4 { // zᵀAz = 2uᵀv
		builder.Add(i, i+3, 1)
		builder.Add(i+3, i, 1)
		builder.Add(i+1, i+2, -1)
		builder.Add(i+2, i+1, -1)
	}
	coupling, err := builder.Build()
	if err != nil {
		return nil, nil, err
	}
	p, work := f.posed.Problem, f.posed.NewBlock()
	m = &problem.Operator{Name: given.Name, Source: stored.RealForm(given.Source, nil, realform.AsIs), Stored: true}
	m.LinearOperator = linop.NewFunc(rows, func(dst, src *mat.Dense) error {
		work.Shape(kernel.Of(src).Cols)
		separate(work.X.All, kernel.Of(src))
		err := p.Multiply(work)
		interleave(kernel.Of(dst), work.MX.All)
		return err
	})
	for _, size := range given.Diagonal {
		m.Diagonal = append(m.Diagonal, size, size)
	}
	return m, &problem.Operator{Name: "iQ", LinearOperator: coupling, Source: coupling, Stored: true, Diagonal: slices.Repeat([]float64{1}, rows)}, nil
}

// interleave sets z to the real form of v + i·Qu, for x = [u; v]. separate is its inverse.
func interleave(z, x kernel.Block) {
	eachPart(z, x, func(ofZ, ofX kernel.Block, sign float64) { kernel.Axpby(ofZ, sign, ofX, 0, ofX) })
}

func separate(x, z kernel.Block) {
	eachPart(z, x, func(ofZ, ofX kernel.Block, sign float64) { kernel.Axpby(ofX, sign, ofZ, 0, ofZ) })
}

// eachPart visits the four sets of rows that correspond, with the sign between them.
func eachPart(z, x kernel.Block, visit func(ofZ, ofX kernel.Block, sign float64)) {
	n := x.Rows / 4
	every := func(b kernel.Block, first, step int) kernel.Block {
		return kernel.Block{Rows: n, Cols: b.Cols, Stride: step * b.Stride, Data: b.Data[first*b.Stride:]}
	}
	if x.Cols > 0 {
		visit(every(z, 0, 4), every(x, 2*n, 2), 1)
		visit(every(z, 1, 4), every(x, 1, 2), -1)
		visit(every(z, 2, 4), every(x, 2*n+1, 2), 1)
		visit(every(z, 3, 4), every(x, 0, 2), 1)
	}
}
