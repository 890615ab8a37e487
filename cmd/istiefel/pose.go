package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

// posed is an eigenproblem as a solver takes it. A real one has operators and the
// embedded Options. A complex one has complexOperators and all of opts.
type posed struct {
	size             order
	operators        []linop.Transposer
	complexOperators []linop.ComplexOperator
	opts             eigen.ComplexOptions
}

// wanted says which roots a search is for.
type wanted struct {
	// sides is 2 for the LREVP, whose vectors have twice the rows of its matrices.
	sides    int
	pos, neg int
	// phaseSpace says that the rows are n positions and n momenta, which make n complex unknowns.
	phaseSpace bool
}

// solved is a real or complex result, with its vectors in one form.
type solved struct {
	*eigen.Result
	vectors columns
}

// fromReal and fromComplex take a solver's return values. The result is nil if it has failed.
func fromReal(res *eigen.Result, err error) (*solved, error) {
	if res == nil {
		return nil, err
	}
	return &solved{res, columns{re: res.Vectors}}, err
}

func fromComplex(res *eigen.ComplexResult, err error) (*solved, error) {
	switch {
	case res != nil:
		return &solved{&res.Result, columnsOf(res.Vectors)}, err
	case is[*linop.NotDefiniteError](err):
		return nil, complexDirection{err}
	}
	return nil, err
}

// checkShared checks the flags that every eigenproblem has, for one with these
// matrices. It returns them with the operands that those flags name.
func (s *rootFinding) checkShared(pos, neg int, matrices ...*operand) ([]*operand, error) {
	var roles []string
	for _, o := range matrices {
		roles = append(roles, o.role)
	}
	switch {
	case len(s.modelSpecs) > 0 && len(s.modelSpecs) != len(matrices):
		return nil, usagef("--model is given %s, but must be given once for each matrix: %s", counted(len(s.modelSpecs), "time"), strings.Join(roles, " and then "))
	case s.gaps.spec != "" && s.kind.word != "auto":
		return nil, usagef("--gaps and --precond %s each choose the preconditioner: give one of them", s.kind.word)
	case len(s.modelSpecs) > 0 && s.kind.word != "auto":
		return nil, usagef("--model and --precond %s each choose the preconditioner: give one of them", s.kind.word)
	case s.absTol != 0 && s.rstop != 0:
		return nil, usagef("--rstop replaces the test on residuals, so it excludes --abs-tol")
	}
	for i, spec := range s.modelSpecs {
		s.models = append(s.models, new(symmetric("the model of "+roles[i], spec)))
	}
	operands := slices.Concat(matrices, s.models, []*operand{&s.gaps, &s.constraints})
	if s.below != nil {
		return operands, s.checkBelow()
	}
	return operands, s.checkBasis(pos, neg)
}

// pose shapes the matrices and the operands of the shared flags. The problem is complex if any operand is.
func (s *rootFinding) pose(w wanted, matrices ...*operand) (*posed, error) {
	if err := requireReal("must be real, also in a complex problem", &s.gaps, &s.nearNull); err != nil {
		return nil, err
	}
	s.complex = anyComplex(s.operands)
	p := &posed{opts: eigen.ComplexOptions{Options: s.settings(w)}}
	var err error
	if p.size, err = squares(s.leading, slices.Concat(matrices, s.models)...); err != nil {
		return nil, err
	}
	if w.phaseSpace {
		if p.size.n%2 == 1 {
			return nil, fmt.Errorf("%v, but needs an even number of rows: the positions, and then as many momenta", matrices[0])
		}
		p.size = order{n: p.size.n / 2}
	}
	s.rows = w.sides * p.size.n
	if err := s.setOperators(p, matrices); err != nil {
		return nil, err
	}
	if p.opts.Gaps, err = s.gapList(p.size); err != nil {
		return nil, err
	}
	if p.opts.Options.Start, p.opts.Start, err = s.eigenvectors(&s.start, w.sides); err != nil {
		return nil, err
	}
	if p.opts.Options.Constraints, p.opts.Constraints, err = s.eigenvectors(&s.constraints, w.sides); err != nil {
		return nil, err
	}
	return p, s.reserve(p, w)
}

// settings returns the options that no file gives.
func (s *rootFinding) settings(w wanted) eigen.Options {
	return eigen.Options{
		Method: eigen.Method(s.method.word), Tolerance: s.tol, AbsoluteTolerance: s.absTol, GradientRatio: s.rstop,
		MaxIterations: s.maxIter, MaxProducts: s.maxProducts, Seed: s.seed,
		Risk: s.risk, ZeroTolerance: s.zeroTol, Block: s.block, Basis: s.basis, Below: s.below,
		Callback: s.watcher(func(p rgd.Progress) string {
			if s.below != nil {
				return progressBelow(p, *s.below)
			}
			if s.rstop > 0 {
				return fmt.Sprintf("gradient ratio %.1e", p.GradientRatio)
			}
			return fmt.Sprintf("residual %.1e, %d of %d converged", p.Residual, p.Converged, w.pos+w.neg)
		}),
	}
}

func (s *rootFinding) setOperators(p *posed, matrices []*operand) (err error) {
	if s.complex {
		var errModel error
		p.complexOperators, err = convertEach(matrices, (*operand).complexOperator)
		p.opts.Model, errModel = convertEach(s.models, (*operand).complexOperator)
		return cmp.Or(err, errModel)
	}
	if p.operators, err = convertEach(matrices, (*operand).operator); err == nil {
		p.opts.Options.Model, err = convertEach(s.models, func(o *operand) (linop.LinearOperator, error) { return o.operator() })
	}
	return err
}

func convertEach[T any](operands []*operand, convert func(*operand) (T, error)) (ops []T, err error) {
	for _, o := range operands {
		op, err := convert(o)
		if err != nil {
			return nil, err
		}
		ops = append(ops, op)
	}
	return ops, nil
}

func (s *rootFinding) gapList(size order) ([]float64, error) {
	if s.gaps.spec == "" {
		return nil, nil
	}
	if rows, cols := s.gaps.matrix.Dims(); min(rows, cols) != 1 && (cols != 2 || rows < size.n || !isCount(mat.Col(nil, 0, s.gaps.matrix))) {
		return nil, fmt.Errorf("%v, but must be one row or one column of %d numbers", &s.gaps, size.n)
	}
	gaps, err := s.gaps.vectors(size)
	if err != nil {
		return nil, err
	}
	return mat.Col(nil, 0, gaps), nil
}

// eigenvectors reads vectors as --vectors writes them, and returns them for a real problem
// or for a complex one. Those of a real LREVP can serve a complex one, as amplitudes.
func (s *rootFinding) eigenvectors(o *operand, sides int) (*mat.Dense, *mat.CDense, error) {
	c, err := o.columns(order{n: s.rows})
	if err != nil || !s.complex {
		return c.re, nil, err
	}
	if sides == 2 {
		c = c.asAmplitudes()
	}
	return nil, c.joined(), nil
}

// take returns an operator and forgets it, so that it is garbage once the solver has made
// its own form of it: K and M of A and B, or the real form of a complex matrix.
func take[T any](operators []T, i int) T {
	op := operators[i]
	clear(operators[i : i+1])
	return op
}
