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

// leastGap is the least ratio of a gap to a root's level. Gaps only estimate the
// diagonal, to some tens of percent, so a metric that came closer would single out the wrong rows.
const leastGap = 1.25

// ErrGaps reports gaps that define no metric.
var ErrGaps = errors.New("the gaps are all 0")

// Gaps is a positive diagonal D that each side's H resembles up to a factor.
type Gaps struct {
	// Values holds the local gaps, over the smallest of all.
	Values []float64
	// couplings holds the diagonal that a pencil's A resembles, and is nil for the LREVP.
	couplings []float64
	// Lowest holds the global rows whose unit vectors suit a start best, in that order, and Edge
	// is the largest of their values.
	Lowest []int
	Edge   float64
}

// NewGaps returns the gaps of p, with the rows for a start of count columns. Only their sizes
// matter, and a gap of 0 counts as the least other one.
func NewGaps(p *problem.Problem, values, couplings []float64, count int) (*Gaps, error) {
	g, least := &Gaps{Values: make([]float64, len(values)), couplings: couplings}, math.Inf(1)
	err := problem.EachRow(p.Team, values, func(_ int, v float64) {
		if v != 0 {
			least = min(least, math.Abs(v))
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
	var rows [2][]int
	for i, wanted := range []int{p.Pos, p.Neg} {
		if wanted > 0 {
			if rows[i], err = lowestRows(p.Team, quotients(values, couplings, float64(1-2*i)), count); err != nil {
				return nil, err
			}
		}
	}
	g.Lowest = byNeed(p, rows[0], rows[1])
	g.Lowest = g.Lowest[:min(count, len(g.Lowest))]
	chosen := make([]float64, len(values))
	for _, row := range g.Lowest {
		if i := row - p.Team.Offset; i >= 0 && i < len(values) {
			chosen[i] = g.Values[i]
		}
	}
	_, g.Edge, err = problem.LargestRow(p.Team, chosen)
	return g, err
}

// quotients returns the distance from the shift of each row's own root, or -1 if that is not of the given type.
func quotients(values, couplings []float64, sign float64) []float64 {
	distances := make([]float64, len(values))
	for i, v := range values {
		switch {
		case couplings == nil:
			distances[i] = math.Abs(v)
		case sign*couplings[i] > 0:
			distances[i] = problem.Ratio(math.Abs(v), sign*couplings[i])
		default:
			distances[i] = -1
		}
	}
	return distances
}

// lowestRows returns the global rows of the count least values that are not negative, ascending by value.
func lowestRows(t *team.Team, values []float64, count int) (rows []int, err error) {
	var lowest []float64
	err = problem.EachRow(t, values, func(row int, v float64) {
		if v >= 0 && (len(lowest) < count || v < lowest[count-1]) {
			behindEquals := func(other, v float64) int { return cmp.Or(cmp.Compare(other, v), -1) }
			at, _ := slices.BinarySearchFunc(lowest, v, behindEquals)
			size := min(count, len(lowest)+1)
			lowest, rows = slices.Insert(lowest, at, v)[:size], slices.Insert(rows, at, row)[:size]
		}
	})
	return rows, err
}

// byNeed merges candidates for the roots of each type, which come by rank: those for p's wanted roots
// come first, and then the types take turns.
func byNeed(p *problem.Problem, pos, neg []int) (merged []int) {
	for beyond := -max(p.Pos, p.Neg); len(merged) < len(pos)+len(neg); beyond++ {
		if rank := p.Pos + beyond; rank >= 0 && rank < len(pos) {
			merged = append(merged, pos[rank])
		}
		if rank := p.Neg + beyond; rank >= 0 && rank < len(neg) {
			merged = append(merged, neg[rank])
		}
	}
	return merged
}

// gapScale fits the gaps to one root. For the LREVP, K is D/uu and M is D/vv, with the factors
// that the root's own vectors show, so the units of K, M and D do not matter. In the units of D, a row
// of [[K, -λ], [-λ, M]] is [[d, -level], [-level, d]]. One of a pencil's H - offset·A is d - level·a.
type gapScale struct{ uu, vv, uv, level float64 }

// scaleAt returns that at the given offset. The root's vectors have H-norm 1.
func (g *Gaps) scaleAt(r projection.Residual, offset float64) gapScale {
	uu, vv := r.Side[0].GapSquare, r.Side[1].GapSquare
	if g.couplings != nil {
		vv = uu
	}
	uv := math.Sqrt(uu) * math.Sqrt(vv)
	return gapScale{uu, vv, uv, offset * uv}
}

// raised returns the gap that stands for row i's, and that row's level. The row is singular where its gap
// equals the level, and indefinite below, so those gaps are raised to a little above it.
func (g *Gaps) raised(i int, s gapScale) (gap, level float64) {
	if level = s.level; g.couplings != nil {
		level *= g.couplings[i]
	}
	return max(g.Values[i], leastGap*level), level
}

// gapInverse is the exact inverse of those rows, with a scale for each column.
type gapInverse struct {
	*Gaps
	scales []gapScale
}

func (g gapInverse) Dims() (rows, cols int) {
	if g.couplings != nil {
		return len(g.Values), len(g.Values)
	}
	return 2 * len(g.Values), 2 * len(g.Values)
}

func (g gapInverse) Exact() bool { return true }

func (g gapInverse) Apply(dst, src *mat.Dense) error {
	z, r, n := kernel.Of(dst), kernel.Of(src), len(g.Values)
	row := func(i int) {
		zu, zv, ru, rv := kernel.Row(z, i), kernel.Row(z, n+i), kernel.Row(r, i), kernel.Row(r, n+i)
		for j, s := range g.scales {
			d, level := g.raised(i, s)
			scale, coupled := 1/((d-level)*(d+level)), level*s.uv
			zu[j], zv[j] = (d*s.uu*ru[j]+coupled*rv[j])*scale, (coupled*ru[j]+d*s.vv*rv[j])*scale
		}
	}
	if g.couplings != nil {
		row = func(i int) {
			to, from := kernel.Row(z, i), kernel.Row(r, i)
			for j, s := range g.scales {
				d, level := g.raised(i, s)
				to[j] = s.uu * from[j] / (d - level)
			}
		}
	}
	kernel.ForRows(n, 16*z.Cols, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			row(i)
		}
	})
	return nil
}
