package metric

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/eigen/internal/projection"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/internal/team"
)

// leastGap is the least ratio of a model's gap to its level. Gaps only estimate the
// diagonal, to some tens of percent, so a model that came closer would single out the wrong rows.
const leastGap = 1.25

// Gaps is a positive diagonal D that K and M both resemble up to a factor.
type Gaps struct {
	// Values holds the local gaps, over the smallest of all.
	Values []float64
	// Lowest holds the global rows of the smallest gaps, ascending by gap, and Edge is
	// the value of the last of them.
	Lowest []int
	Edge   float64
}

// NewGaps returns the gaps with the places of the count smallest. Only their sizes
// matter, and a gap of 0 counts as the least other one.
func NewGaps(t *team.Team, values []float64, count int) (*Gaps, error) {
	g, least := &Gaps{Values: make([]float64, len(values))}, math.Inf(1)
	var lowest []float64
	err := problem.EachRow(t, values, func(row int, v float64) {
		if v = math.Abs(v); v > 0 {
			least = min(least, v)
		}
		if len(lowest) < count || v < lowest[count-1] {
			behindEquals := func(other, v float64) int { return cmp.Or(cmp.Compare(other, v), -1) }
			at, _ := slices.BinarySearchFunc(lowest, v, behindEquals)
			size := min(count, len(lowest)+1)
			lowest, g.Lowest = slices.Insert(lowest, at, v)[:size], slices.Insert(g.Lowest, at, row)[:size]
		}
	})
	if err != nil {
		return nil, err
	}
	if math.IsInf(least, 1) {
		return nil, ErrGaps
	}
	for i, v := range values {
		g.Values[i] = max(math.Abs(v)/least, 1)
	}
	g.Edge = max(lowest[len(lowest)-1]/least, 1)
	return g, nil
}

// ErrGaps reports gaps that define no metric.
var ErrGaps = errors.New("the gaps are all 0")

// gapModel is one root's model of [[K, -λ], [-λ, M]]: K is D/uu and M is D/vv, with the
// factors that the root's own vectors show, so the units of K, M and D do not matter.
// In the units of D, a row of it is [[d, -level], [-level, d]].
type gapModel struct{ uu, vv, uv, level float64 }

// modelOf returns the model at the given offset. The root's vectors have H-norm 1.
func modelOf(r projection.Residual, offset float64) gapModel {
	uu, vv := r.Side[0].GapSquare, r.Side[1].GapSquare
	uv := math.Sqrt(uu) * math.Sqrt(vv)
	return gapModel{uu, vv, uv, offset * uv}
}

// raised returns the gap that stands for d. The model is singular where a gap equals the
// level, and indefinite below, so those gaps are raised to a little above it.
func (m gapModel) raised(d float64) float64 { return max(d, leastGap*m.level) }

// gapInverse is the exact inverse of the models, one for each column.
type gapInverse struct {
	gaps   []float64
	models []gapModel
}

func (g gapInverse) Dims() (rows, cols int) { return 2 * len(g.gaps), 2 * len(g.gaps) }

func (g gapInverse) Exact() bool { return true }

func (g gapInverse) Apply(dst, src *mat.Dense) error {
	z, r, n := kernel.Of(dst), kernel.Of(src), len(g.gaps)
	kernel.ForRows(n, 16*z.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			zu, zv, ru, rv := kernel.Row(z, i), kernel.Row(z, n+i), kernel.Row(r, i), kernel.Row(r, n+i)
			for j, m := range g.models {
				d := m.raised(g.gaps[i])
				scale := 1 / ((d - m.level) * (d + m.level))
				coupled := m.level * m.uv
				zu[j], zv[j] = (d*m.uu*ru[j]+coupled*rv[j])*scale, (coupled*ru[j]+d*m.vv*rv[j])*scale
			}
		}
	})
	return nil
}
