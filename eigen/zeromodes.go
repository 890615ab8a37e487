package eigen

import (
	"cmp"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/driver"
	"github.com/istiefel/istiefel/internal/kernel"
)

// pencilResult is job.result for a pencil, with its zero modes marked if it has any.
func (j *job) pencilResult(s *driver.Solve, answer *driver.Answer) (*Result, error) {
	var marks []bool
	if slices.Contains(answer.ZeroMode, true) {
		sortRoots(answer)
		marks = answer.ZeroMode
	}
	result, err := j.result(s, answer)
	if result != nil {
		result.pencil, result.ZeroMode = true, marks
	}
	return result, err
}

// sortRoots puts whole roots in the order of Result.Values. job.result sorts the values alone,
// which could part an exact 0 from its mark and its vector.
func sortRoots(a *driver.Answer) {
	order := make([]int, len(a.Values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order[:a.Pos], func(i, j int) int { return cmp.Compare(a.Values[i], a.Values[j]) })
	slices.SortStableFunc(order[a.Pos:], func(i, j int) int { return cmp.Compare(a.Values[j], a.Values[i]) })
	if slices.IsSorted(order) {
		return
	}
	a.Values, a.Residuals = permuted(a.Values, order), permuted(a.Residuals, order)
	a.Converged, a.ZeroMode = permuted(a.Converged, order), permuted(a.ZeroMode, order)
	a.AtLimit = permuted(a.AtLimit, order)
	for i := range a.Vectors.Rows {
		row := kernel.Row(a.Vectors, i)
		copy(row, permuted(row, order))
	}
}

func permuted[T any](values []T, order []int) []T {
	to := make([]T, len(order))
	for i, from := range order {
		to[i] = values[from]
	}
	return to
}
