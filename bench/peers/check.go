package main

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/sparsemat"
)

// check measures an answer by one rule for all solvers. Where there is no
// reference, the first answer becomes it. A zero mode has no scale of its own, so
// its residual is relative to ‖K‖, and its eigenvalue to the largest wanted one.
func (r *race) check(e *entry, k, m *sparsemat.CSR, answer string) error {
	n, _ := k.Dims()
	values, u, v, err := readAnswer(answer, r.kind, n, r.count)
	if err != nil {
		return err
	}
	if r.want == nil {
		r.want = values
	}
	ku, mv := mat.NewDense(n, r.count, nil), mat.NewDense(n, r.count, nil)
	if err := errors.Join(k.Apply(ku, u), m.Apply(mv, v)); err != nil {
		return err
	}
	sums := make([]squares, r.count)
	for i := range n {
		for j, value := range values {
			if r.kind == pencil {
				sums[j].add(u.At(i, j), ku.At(i, j), value*mv.At(i, j))
			} else {
				sums[j].add(u.At(i, j), ku.At(i, j), value*v.At(i, j))
				sums[j].add(v.At(i, j), mv.At(i, j), value*u.At(i, j))
			}
		}
	}
	norm := rowSumNorm(k)
	for j, s := range sums {
		residual, deviation := math.Sqrt(s.misfit/s.right), values[j]/r.want[j]-1
		if j < r.zeroModes {
			residual, deviation = math.Sqrt(s.misfit/s.vector)/norm, values[j]/r.want[r.count-1]
		}
		e.residual, e.deviation = max(e.residual, residual), max(e.deviation, math.Abs(deviation))
	}
	return nil
}

// squares holds squared norms for one root's equation left = right: of the
// vector, of the right side, and of the difference of the sides.
type squares struct{ vector, right, misfit float64 }

func (s *squares) add(x, left, right float64) {
	s.vector += x * x
	s.right += right * right
	s.misfit += (left - right) * (left - right)
}

// rowSumNorm returns ‖a‖∞, which for a symmetric matrix bounds the 2-norm.
func rowSumNorm(a *sparsemat.CSR) (norm float64) {
	pointers, _, values := a.Raw()
	for i, end := range pointers[1:] {
		norm = max(norm, floats.Norm(values[pointers[i]:end], 1))
	}
	return norm
}

// disagreement names each entry whose eigenvalues are not the expected ones.
func (r *race) disagreement() (err error) {
	for _, e := range r.entries {
		if !(e.deviation <= r.rtol) {
			err = errors.Join(err, fmt.Errorf("%s: the eigenvalues of %s (threads: %d) differ by %.1e, more than %.0e",
				r.name, e.name, e.threads, e.deviation, r.rtol))
		}
	}
	return err
}
