package eigen

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
	"github.com/istiefel/istiefel/precond"
)

// shareShapes gives a rank without rows, which may have left its empty blocks nil, the
// blocks that the others have.
func (j *job) shareShapes() error {
	if !j.team.Spread() {
		return nil
	}
	o := &j.opts
	blocks := []**mat.Dense{&o.Start, &o.Constraints, &o.ZeroModes, &o.Dipole}
	ranks, gaps, columns := make([]float64, 1), make([]float64, 1), make([]float64, len(blocks))
	if j.n > 0 {
		ranks[0] = 1
		if o.Gaps != nil {
			gaps[0] = 1
		}
		for i, b := range blocks {
			columns[i] = float64(blockOf(*b).Cols)
		}
	}
	if err := j.team.SumAll(ranks, gaps, columns); err != nil || j.n > 0 || ranks[0] == 0 {
		return err
	}
	o.Gaps = nil
	if gaps[0] > 0 {
		o.Gaps = []float64{}
	}
	for i, b := range blocks {
		*b = nil
		if columns[i] > 0 {
			*b = kernel.Dense(kernel.New(0, int(math.Round(columns[i]/ranks[0]))))
		}
	}
	return nil
}

// compareSettings returns an error on every rank if they differ in anything that steers a
// solve. Only the context and the callback may differ, since their verdicts travel with the sums.
func (j *job) compareSettings(c call) error {
	if !j.team.Spread() {
		return nil
	}
	o := &j.opts
	optional := func(v *float64) string {
		if v == nil {
			return "none"
		}
		return fmt.Sprint(*v)
	}
	err := j.team.Compare(
		team.Setting{Name: "the solver called", Value: fmt.Sprint(c.solver, c.complex)},
		team.Setting{Name: "the number of roots", Value: fmt.Sprint(c.pos, c.neg)},
		team.Setting{Name: "the method", Value: fmt.Sprint(o.Method, " ", cmp.Or(o.Precond.Kind, precond.Auto))},
		team.Setting{Name: "a tolerance", Value: fmt.Sprint(o.Tolerance, o.AbsoluteTolerance, j.onlyAbsolute, o.GradientRatio, o.InnerTolerance, o.ZeroTolerance)},
		team.Setting{Name: "the risk", Value: fmt.Sprint(o.Risk)},
		team.Setting{Name: "a limit", Value: fmt.Sprint(o.MaxIterations, o.MaxProducts, o.Block, o.Basis)},
		team.Setting{Name: "the seed", Value: fmt.Sprint(o.Seed)},
		team.Setting{Name: "the shift", Value: optional(o.Shift)},
		team.Setting{Name: "the bound on the roots", Value: optional(o.Below)},
		team.Setting{Name: "the columns of a block", Value: fmt.Sprint(
			blockOf(o.Start).Cols, blockOf(o.Constraints).Cols, blockOf(o.ZeroModes).Cols, blockOf(o.Dipole).Cols, o.Gaps != nil)},
		team.Setting{Name: "which operators are given", Value: fmt.Sprint(o.Preconditioner != nil, o.PreconditionerM != nil, o.Coupling != nil, len(o.Model))},
		team.Setting{Name: "the kind of orbitals", Value: fmt.Sprint(o.SpinOrbitals)},
	)
	if errors.Is(err, team.ErrDiffer) {
		return fmt.Errorf("%w: %w", ErrOption, err)
	}
	return err
}
