package driver

import (
	"fmt"
	"slices"

	"github.com/istiefel/istiefel/eigen/internal/search"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/internal/plan"
)

// want makes p ask for count roots of positive type. If only those below a bound are wanted,
// it asks for one, and the search raises that number up to count.
func (s *Solve) want(p *posed, count int) {
	p.Pos = count
	if s.Below != nil {
		p.Pos, p.settings.Below = 1, &search.Below{Bound: *s.Below, Most: count}
	}
}

// planBelow returns the plan for so many roots below a bound, of which more may follow.
func planBelow(request plan.Request, count int) (plan.Plan, error) {
	request.Roots, request.Open = count, true
	if !request.Fits() {
		return plan.Plan{}, fmt.Errorf("%w in memory: at least %d lie below the bound, and their basis would take over %s; lower the bound, or give a count",
			ErrTooManyRoots, count-1, memory.Format(float64(request.Memory)))
	}
	return newPlan(request)
}

// keepBelow drops the roots that do not lie below the user's bound, if there is one. It
// reports whether there were any. most is the user's limit on their number.
func (s *Solve) keepBelow(a *Answer, most int) bool {
	if s.Below == nil {
		return false
	}
	count := slices.IndexFunc(a.Values, func(value float64) bool { return value >= *s.Below })
	if count < 0 {
		if len(a.Values) == most && most < s.Team.Total-s.Constraints.Cols {
			s.note("the cap of %d was reached: more roots may lie below %v", most/s.copies(), *s.Below)
		}
		return false
	}
	*a = *a.cut(0, count)
	return true
}
