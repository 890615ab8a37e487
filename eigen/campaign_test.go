package eigen_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

var campaign = flag.Int("campaign", 600, "number of problems in the campaign for missed roots")

// trap is a problem that invites a missed root. Its roots come from a dense solve.
type trap struct {
	k, m  *mat.Dense
	gaps  []float64
	count int
	opts  eigen.Options
}

// ladder returns ascending gaps from 0.3 on: even, dense at the bottom, or dense at the top.
func ladder(rng *rand.Rand, n int) []float64 {
	gaps, power := make([]float64, n), []float64{1, 2, 0.5}[rng.IntN(3)]
	for i := range gaps {
		gaps[i] = 0.3 + 2.7*math.Pow((float64(i)+0.3*rng.Float64())/float64(n), power)
	}
	return gaps
}

// withPairs returns K = D and an M in which pairs of large gaps are coupled to the given
// squared roots, in shuffled rows. A little coupling among the rest keeps them from being trivial.
func withPairs(rng *rand.Rand, squares ...float64) trap {
	gaps := ladder(rng, 20+rng.IntN(60))
	m := diag(gaps...)
	if rng.IntN(2) == 0 {
		m.Add(m, congruent(scaled(0.1/math.Sqrt(float64(len(gaps))), random(rng, len(gaps), len(gaps))), slices.Repeat([]float64{1}, len(gaps))))
	}
	for _, square := range squares {
		a := 3 * math.Pow(10, rng.Float64())
		gaps, m = append(gaps, a, a), directSum(m, mat.NewDense(2, 2, []float64{a, square/a - a, square/a - a, a}))
	}
	p := trap{k: diag(gaps...), m: m, count: 1 + rng.IntN(8)}
	order := rng.Perm(len(gaps))
	for _, a := range []*mat.Dense{p.k, p.m} {
		a.PermuteRows(order, false)
		a.PermuteCols(order, false)
	}
	p.gaps = linop.NewDense(p.k).Diagonal()
	return p
}

// hiddenRoots has roots that the diagonal gives no hint of: single or repeated, far below the others or among them.
func hiddenRoots(rng *rand.Rand) trap {
	root := 0.3 * (1 + []float64{-0.5, -0.02, -1e-3, 0.1}[rng.IntN(4)]*rng.Float64())
	return withPairs(rng, slices.Repeat([]float64{root * root}, []int{1, 1, 2, 5}[rng.IntN(4)])...)
}

func hiddenInstability(rng *rand.Rand) trap { return withPairs(rng, -math.Pow(10, -4*rng.Float64())) }

// unlikeUnits has some unknowns in units that make their residuals invisible.
func unlikeUnits(rng *rand.Rand) trap {
	n, small := 12+rng.IntN(30), math.Pow(10, -2-7*rng.Float64())
	units, inverse := slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, n)
	for i, every := rng.IntN(3), 2+rng.IntN(4); i < n; i += every {
		units[i], inverse[i] = small, 1/small
	}
	var k mat.Dense
	k.Product(diag(units...), shiftedBy(tridiag(n), rng.Float64()), diag(units...))
	p := trap{k: &k, m: congruent(diag(inverse...), slices.Repeat([]float64{1}, n)), count: 1 + rng.IntN(4)}
	p.opts.Precond.Kind, p.opts.MaxIterations = precond.None, 300
	return p
}

// manyCopies has roots that are repeated more often than a block is wide.
func manyCopies(rng *rand.Rand) trap {
	values, copies := make([]float64, 60+rng.IntN(60)), 2+rng.IntN(14)
	for i := range values {
		values[i] = 1 + float64(i/copies)/2
	}
	return trap{k: diag(values...), m: diag(values...), gaps: values, count: 1 + rng.IntN(24)}
}

// falseStart starts on exact eigenvectors that leave out some of the lowest.
func falseStart(rng *rand.Rand) trap {
	gaps := ladder(rng, 30+rng.IntN(60))
	p := trap{k: diag(gaps...), m: diag(gaps...), gaps: gaps, count: 1 + rng.IntN(8)}
	p.opts.Start = mat.NewDense(2*len(gaps), p.count, nil)
	for j, i := range rng.Perm(p.count + 1 + rng.IntN(3))[:p.count] {
		p.opts.Start.Set(i, j, 1)
		p.opts.Start.Set(len(gaps)+i, j, 1)
	}
	return p
}

var traps = []struct {
	name string
	draw func(*rand.Rand) trap
}{
	{"hidden roots", hiddenRoots}, {"hidden instability", hiddenInstability}, {"unlike units", unlikeUnits},
	{"many copies", manyCopies}, {"false start", falseStart},
}

// verdict says how a solve of a trap has ended.
type verdict int

const (
	right verdict = iota
	noSuccess
	// tooSlow is the limit on iterations under bb or cg. They keep no basis, so their steps grow with
	// the metric's condition number, which a root that is hidden from it raises to 1e4 and more.
	tooSlow
	missed
)

// spring solves the trap in a way drawn at random, and compares with the dense solve.
func (p trap) spring(ctx context.Context, rng *rand.Rand) (verdict, error) {
	form := []func(mat.Matrix) linop.LinearOperator{sparse, dense, hidden}[rng.IntN(3)]
	p.opts.Seed, p.opts.Tolerance = rng.Uint64(), []float64{1e-5, 1e-5, 1e-8}[rng.IntN(3)]
	if rng.IntN(12) == 0 {
		p.opts.Method = methods[rng.IntN(len(methods))]
	}
	asPencil := rng.IntN(5) == 0
	if !asPencil && p.gaps != nil && rng.IntN(4) > 0 {
		p.opts.Gaps = p.gaps
	} else if _, stored := form(p.k).(linop.Stored); stored && p.opts.Precond.Kind == "" && rng.IntN(2) == 0 {
		p.opts.Precond.Kind = precond.Jacobi
	}
	want, stable := p.roots()
	var r *eigen.Result
	var err error
	if n, _ := p.k.Dims(); asPencil {
		swap := mat.NewDense(2*n, 2*n, nil)
		for i := range 2 * n {
			swap.Set(i, (i+n)%(2*n), 1)
		}
		r, err = eigen.Pencil(ctx, form(directSum(p.k, p.m)), form(swap), p.count, 0, &p.opts)
	} else {
		r, err = eigen.LREVP(ctx, form(p.k), form(p.m), p.count, &p.opts)
	}
	stop, stopped := errors.AsType[*rgd.StopError](err)
	switch {
	case stopped && stop.Status == rgd.MaxIterations && (p.opts.Method == eigen.BB || p.opts.Method == eigen.CG):
		return tooSlow, err
	case stopped:
		return noSuccess, err
	case !stable && (errors.As(err, new(*eigen.UnstableError)) || errors.Is(err, eigen.ErrNotDefinitePencil)):
		return right, nil
	case err != nil:
		return noSuccess, err
	case !stable:
		return missed, errors.New("the instability was missed")
	}
	for i, value := range r.Values {
		if math.Abs(value/want[i]-1) > 2*p.opts.Tolerance {
			return missed, fmt.Errorf("got %v, want %v", r.Values, want[:p.count])
		}
	}
	return right, nil
}

// roots returns all roots of a trap whose K is definite. Scaling K to a unit diagonal, and M
// the other way, leaves them as they are and keeps the dense solve accurate.
func (p trap) roots() (roots []float64, stable bool) {
	d := linop.NewDense(p.k).Diagonal()
	var k, m mat.Dense
	k.Apply(func(i, j int, v float64) float64 { return v / math.Sqrt(d[i]*d[j]) }, p.k)
	m.Apply(func(i, j int, v float64) float64 { return v * math.Sqrt(d[i]*d[j]) }, p.m)
	if !new(mat.Cholesky).Factorize(mat.NewSymDense(len(d), m.RawMatrix().Data)) {
		return nil, false
	}
	return denseRoots(&k, &m), true
}

// mostMisses returns the count that so many trials, each of the given risk, exceed with a
// probability below 1e-3, by the Poisson distribution.
func mostMisses(trials int, risk float64) (count int) {
	mean := float64(trials) * risk
	for term, tail := math.Exp(-mean), 1.0; ; count++ {
		if tail -= term; tail < 1e-3 {
			return count
		}
		term *= mean / float64(count+1)
	}
}

// The full campaign is: go test ./eigen -run Campaign -campaign 100000 -timeout 0 -v
func TestCampaignMissesNoMoreThanTheRiskAllows(t *testing.T) {
	total := *campaign
	if testing.Short() {
		total /= 10
	}
	counts := make([][missed + 1]int, len(traps))
	var mu sync.Mutex
	sideBySide(total, func(seed int) {
		kind, rng := seed%len(traps), rand.New(rand.NewPCG(uint64(seed), 2))
		v, err := traps[kind].draw(rng).spring(t.Context(), rng)
		mu.Lock()
		counts[kind][v]++
		mu.Unlock()
		// Only unknowns in unlike units, without a preconditioner, are too hard to solve.
		if v == missed || v == tooSlow && traps[kind].name != "unlike units" {
			t.Logf("seed %d, %s: %v", seed, traps[kind].name, err)
		} else if v == noSuccess && traps[kind].name != "unlike units" {
			t.Errorf("seed %d, %s: %v", seed, traps[kind].name, err)
		}
	})
	misses := 0
	for kind, c := range counts {
		t.Logf("%-18s %6d right, %5d without success, %d missed", traps[kind].name, c[right], c[noSuccess]+c[tooSlow], c[missed])
		misses += c[missed]
	}
	if allowed := mostMisses(total, 1e-4); misses > allowed {
		t.Errorf("%d of %d solves missed a root, and the risk allows %d", misses, total, allowed)
	}
}

// In these, converged copies of a root keep being mixed with a spare one that has not converged.
func TestCopiesMixedWithASpareOne(t *testing.T) {
	for _, seed := range []uint64{258, 2333, 55193, 74128} {
		rng := rand.New(rand.NewPCG(seed, 2))
		if v, err := manyCopies(rng).spring(t.Context(), rng); v != right {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}
