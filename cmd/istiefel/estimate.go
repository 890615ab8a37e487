package main

import (
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/plan"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/rgd"
)

const (
	// The solver finds modelSpares more roots of a model than are wanted, or half as many again. It keeps
	// their vectors and images, and PCG on the model takes modelPCGBlocks as wide as the wanted roots.
	modelSpares, modelPCGBlocks = 8, 4
)

// reserve refuses a search that cannot fit in memory, and gives the preconditioner what is left.
func (s *rootFinding) reserve(p *posed, w wanted) (err error) {
	roots := w.pos + w.neg
	if s.below != nil {
		roots = 1 // A cap says nothing about how many there are.
	}
	request := plan.Request{
		Regime: s.regime(), Roots: roots, Types: max(min(w.pos, 1)+min(w.neg, 1), 1), Sides: w.sides, Rows: p.size.n, Block: s.block, Basis: s.basis,
	}
	if s.start.spec != "" {
		_, request.Given = s.start.matrix.Dims()
	}
	task := fmt.Sprintf("finding %s of a problem with %d rows", counted(roots, "root"), p.size.n)
	work := 0.0
	if roots <= p.size.n { // More are another error.
		work = s.workBytes(&p.opts.Options, request, w)
	}
	p.opts.Precond, err = s.preconditioner(p.size, task, work)
	if tooLarge, ok := errors.AsType[*tooLargeError](err); ok && p.opts.Method == eigen.Subspace {
		tooLarge.remedy = "; a smaller --basis takes less"
	}
	return err
}

// regime foresees that of the search. Where memory is short, auto has no room for a factor.
func (s *rootFinding) regime() plan.Regime {
	switch {
	case s.gaps.spec != "", len(s.models) > 0:
		return plan.Dear
	case s.kind.word == "cholesky":
		return plan.Factored
	}
	return plan.Cheap
}

// workBytes estimates the memory that the solver takes beside the operands and the preconditioner.
func (s *rootFinding) workBytes(o *eigen.Options, request plan.Request, w wanted) float64 {
	ofModel := request
	ofModel.Roots = min(request.Roots+max(modelSpares*request.Types, request.Roots/2), request.Rows)
	ofModel.Basis, ofModel.Given = 0, 0
	if s.complex || w.phaseSpace {
		request, ofModel = inRealForm(request, o.Method), inRealForm(ofModel, eigen.Subspace)
	}
	search := searchBytes(o, request)
	if len(s.models) > 0 {
		kept := denseBytes(request.Sides*request.Rows, 2*ofModel.Roots+modelPCGBlocks*request.Roots)
		search = max(search+kept, searchBytes(&eigen.Options{Method: eigen.Subspace}, ofModel))
	}
	return search + s.copiedBytes(w)
}

// copiedBytes returns the memory of the matrices that the solver makes of the given ones.
func (s *rootFinding) copiedBytes(w wanted) (bytes float64) {
	for _, o := range s.operands {
		switch {
		case o.need != loaders.SymmetricMatrix:
		case w.phaseSpace:
			bytes += 2 * o.bytes() // one in the order of each side
		case s.complex:
			bytes += o.realFormBytes()
		}
	}
	return bytes
}

// inRealForm returns the request for the real form of a complex problem, which has twice the rows and each root twice.
func inRealForm(r plan.Request, method eigen.Method) plan.Request {
	r.Rows, r.Roots, r.Given = 2*r.Rows, 2*r.Roots, 2*r.Given
	r.Twinned = r.Regime == plan.Dear || method != eigen.Subspace
	if !r.Twinned {
		r.Basis *= 2
	}
	return r
}

// searchBytes estimates a method's memory.
func searchBytes(o *eigen.Options, request plan.Request) float64 {
	request.Gaps, request.Recurs = request.Regime == plan.Dear, o.GradientRatio == 0
	if o.Method != eigen.Subspace {
		request.Method = rgd.Method(o.Method)
	}
	if o.Method == eigen.BB && o.GradientRatio > 0 {
		return request.PaperBytes()
	}
	return request.Bytes()
}
