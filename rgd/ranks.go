package rgd

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/istiefel/istiefel/internal/team"
)

// compareSettings returns an error on every rank if they differ in anything that steers a
// solve. Only the context and the callback may differ, since their verdicts travel with the sums.
func (s *solve) compareSettings() error {
	if !s.Team.Spread() {
		return nil
	}
	p, set := s.problem, s.set
	general, _ := s.cost.(*function)
	err := s.Team.Compare(
		team.Matrix("the signature J", p.Manifold.J),
		team.Setting{Name: "the kind of cost", Value: fmt.Sprint(s.quadratic != nil, s.even(), general != nil && general.Hessian != nil)},
		team.Setting{Name: "the method", Value: fmt.Sprint(cmp.Or(set.Method, BB), " ", set.Step)},
		team.Setting{Name: "a tolerance", Value: fmt.Sprint(set.Tolerance, set.GradientScale, set.InnerTolerance)},
		team.Setting{Name: "a limit", Value: fmt.Sprint(set.MaxIterations, set.MaxProducts, set.MaxProducts > 0 && set.Products != nil)},
		team.Setting{Name: "the seed", Value: fmt.Sprint(set.Seed)},
		team.Setting{Name: "whether a start is given", Value: fmt.Sprint(p.Start != nil)},
		team.Setting{Name: "whether a stop test is given", Value: fmt.Sprint(set.Stop != nil)},
		team.Setting{Name: "which operators are given", Value: fmt.Sprint(s.metric != nil, s.preconditioner != nil, p.Metric.At != nil, s.mayInvertH())},
	)
	if errors.Is(err, team.ErrDiffer) {
		return fmt.Errorf("%w: %w", ErrOption, err)
	}
	return err
}
