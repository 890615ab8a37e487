package rgd_test

import (
	"maps"
	"testing"

	gt "github.com/istiefel/istiefel/internal/geometry/geometrytest"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/manifold"
	"github.com/istiefel/istiefel/rgd"
)

func TestCountsAreThoseThatTheOperatorsSee(t *testing.T) {
	s := gt.NewSource(4)
	a, j, _ := s.Manifold(30, 2, 1)
	h := linop.NewDense(s.Symmetric(s.Spectrum(30, 0, 10)))
	ops := map[string]*linop.Counting{"A": linop.NewCounting(linop.NewDense(a)), "H": linop.NewCounting(h), "metric": linop.NewCounting(h)}
	free := func(name string) linop.LinearOperator { return linop.NewFunc(30, ops[name].Apply) }
	result, err := rgd.Minimize(t.Context(), rgd.Problem{
		Manifold: manifold.Manifold{A: free("A"), J: j}, Cost: rgd.Quadratic{H: free("H")}, Metric: rgd.Metric{Operator: free("metric")},
	}, rgd.Settings{})
	gt.Must(t, err)
	products, calls := map[string]int{}, map[string]int{}
	for name, op := range ops {
		products[name], calls[name] = op.Columns(), op.Calls()
	}
	if !maps.Equal(result.Products, products) || !maps.Equal(result.Calls, calls) {
		t.Errorf("got %v in %v calls, want %v in %v", result.Products, result.Calls, products, calls)
	}
}
