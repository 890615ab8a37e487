package stop

import (
	"math"
	"slices"
	"testing"
)

var plain = Method{Tolerance: 1e-10}

// sample has the given residual and backward error.
func sample(residual, backward float64) Sample {
	return Sample{Error: residual, Residual: residual, Backward: backward}
}

// fallenTo returns a history that has halved in each of ten steps, down to s.
func fallenTo(s Sample) (h History) {
	for i := 10; i > 0; i-- {
		h = h.After(sample(math.Ldexp(s.Residual, i), 1))
	}
	return h.After(s)
}

// pause is the patience of such a history below settled: 2 steps, and 3 halvings of one step each.
const pause = 5

func repeated(h History, s Sample, steps int) History {
	for range steps {
		h = h.After(s)
	}
	return h
}

func TestVerdicts(t *testing.T) {
	rounding, drifting, slow := sample(1e-8, 1e-16), sample(1e-8, 1e-11), sample(1e-8, 1e-8)
	large, projected := sample(1e-2, 1e-16), Sample{Error: 1e-8, Residual: 1e-8, Backward: 1e-16, Projection: 1e-7}
	paused := func(s Sample, steps int) History { return repeated(fallenTo(s), s, steps) }
	with := func(m Method) Method {
		m.Tolerance = plain.Tolerance
		return m
	}
	for _, c := range []struct {
		name string
		History
		Method
		want Verdict
	}{
		{"at the tolerance", History{}.After(sample(1e-10, 1)), plain, Converged},
		{"the error decides, not the residual", History{}.After(Sample{Error: 1, Residual: 1e-12, Backward: 1}), plain, Running},
		{"a tiny backward error alone", fallenTo(rounding), plain, Running},
		{"a short pause", paused(rounding, pause-1), plain, Running},
		{"a pause that may be rounding", paused(rounding, pause), plain, NeedsNoise},
		{"a slip after a pause that ended in success", paused(rounding, pause).Rested().With(rounding), plain, Running},
		{"a slip after a check that it has passed", fallenTo(rounding).Contradicted(sample(1e-10, 1)).With(rounding), plain, Running},
		{"a patient method", paused(rounding, pause), with(Method{Patience: 1}), Running},
		{"cheap products measure at once", paused(rounding, 1), with(Method{Cheap: true}), NeedsNoise},
		{"cheap and exact", fallenTo(rounding), with(Method{Cheap: true, Exact: true}), NeedsNoise},
		{"at the noise", fallenTo(rounding).WithNoise(6e-9), plain, RoundingLimit},
		{"near the noise and falling", fallenTo(rounding).WithNoise(1e-9), plain, Running},
		{"near the noise and stagnant", paused(rounding, pause).WithNoise(1e-9), plain, RoundingLimit},
		{"far above the noise", paused(rounding, pause).WithNoise(1e-11), plain, NeedsRefresh},
		{"a noise of 0 is not measured again", paused(rounding, pause).WithNoise(0), plain, NeedsRefresh},
		{"the projection before a refresh", paused(projected, pause).WithNoise(1e-11), plain, NeedsRefresh},
		{"the noise after one", paused(projected, pause).WithNoise(1e-11).Refreshed().After(projected), plain, NeedsNoise},
		{"the projection after one", paused(projected, pause).Refreshed().After(projected).WithNoise(1e-11), plain, RoundingLimit},
		{"large noise may hide an error", fallenTo(large).WithNoise(1e-2), plain, Running},
		{"large noise with a metric near H", fallenTo(large).WithNoise(1e-2), with(Method{Inverts: true}), RoundingLimit},
		{"a meaningless vector", fallenTo(sample(0.9, 1e-16)).WithNoise(1), with(Method{Inverts: true}), Running},
		{"a pause that may be drift", paused(drifting, pause), plain, NeedsRefresh},
		{"a pause that is hardly drift", paused(slow, 8*pause-1), plain, Running},
		{"a long one", paused(slow, 8*pause), plain, NeedsRefresh},
		{"a pause while unsettled", paused(large, pause+9), plain, Running},
		{"a long one while unsettled", paused(large, pause+10), plain, NeedsNoise},
		{"an exhausted basis", fallenTo(slow), with(Method{Exhausted: true}), NeedsRefresh},
		{"a slipped root", fallenTo(sample(1e-10, 1e-13)).With(drifting), plain, Running},
		{"a contradicted root", fallenTo(sample(1e-10, 1e-13)).Contradicted(drifting), plain, NeedsRefresh},
		{"contradicted by rounding", fallenTo(sample(1e-10, 1e-17)).Contradicted(rounding), plain, NeedsNoise},
		{"a step ends a contradiction", fallenTo(drifting).Contradicted(drifting).After(drifting), plain, Running},
		{"a confirmed root", fallenTo(rounding).Contradicted(sample(1e-11, 1e-17)), plain, Converged},
	} {
		if got := c.Verdict(c.Method); got != c.want {
			t.Errorf("%s: verdict %d, want %d", c.name, got, c.want)
		}
	}
}

// follow answers each request as a search does, and returns the final verdict, or Running
// after so many steps, with the steps that asked for a refresh.
func follow(m Method, noise float64, steps int, at func(step int) Sample) (v Verdict, refreshes []int) {
	var h History
	for step := range steps {
		h = h.After(at(step))
		if h.Verdict(m) == NeedsNoise {
			h = h.WithNoise(noise)
		}
		if v = h.Verdict(m); v.Final() {
			return v, refreshes
		} else if v == NeedsRefresh {
			h, refreshes = h.Refreshed(), append(refreshes, step)
		}
	}
	return Running, refreshes
}

func TestSlowButSteadyNeverStalls(t *testing.T) {
	for _, halving := range []float64{1, 7, 60, 2000} {
		for _, gain := range []float64{1, 1e8} { // of the residual over its backward error
			v, refreshes := follow(plain, 1e-16, 40*int(halving), func(step int) Sample {
				residual := math.Exp2(-float64(step) / halving)
				return sample(residual, residual/gain)
			})
			if v != Converged || halving <= 7 && refreshes != nil {
				t.Errorf("%g steps to a halving, gain %g: verdict %d after refreshes at %v", halving, gain, v, refreshes)
			}
		}
	}
}

func TestAResidualThatStaysEnds(t *testing.T) {
	for _, c := range []struct {
		name string
		Method
		Sample
		want      Verdict
		refreshes []int
	}{
		{"drift", plain, sample(1e-8, 1e-11), Stalled, []int{2, 4, 8, 16, 32, 64}},
		{"hardly drift", plain, sample(1e-8, 1e-8), Stalled, []int{16, 32, 64}},
		{"no better direction", Method{Exact: true}, sample(1e-8, 1e-16), RoundingLimit, []int{2, 4, 8}},
		{"exhausted", Method{Exhausted: true}, sample(1e-2, 1e-2), Stalled, []int{0, 1, 2}},
		{"unsettled", plain, sample(1e-2, 1e-2), Running, []int{96, 192, 384, 768, 1536}},
	} {
		v, refreshes := follow(c.Method, 1e-15, 2000, func(int) Sample { return c.Sample })
		if v != c.want || !slices.Equal(refreshes, c.refreshes) {
			t.Errorf("%s: verdict %d after refreshes at %v, want %d after %v", c.name, v, refreshes, c.want, c.refreshes)
		}
	}
}

func TestWaitingIsNoStagnation(t *testing.T) {
	s := sample(1e-8, 1e-11)
	h := fallenTo(s)
	for step := range 100 {
		if h = h.Waiting(s); h.Verdict(plain) != Running {
			t.Fatalf("verdict %d after %d steps", h.Verdict(plain), step)
		}
	}
	if v := repeated(h, s, pause).Verdict(plain); v != NeedsRefresh {
		t.Errorf("verdict %d for a pause after the wait", v)
	}
}

func TestOnlyTwoSetbacksBeginANewFall(t *testing.T) {
	h := fallenTo(sample(1e-8, 1e-11))
	for i, want := range []Verdict{Running, Running, NeedsRefresh} {
		for halvings := 10; halvings >= 0; halvings-- {
			h = h.After(sample(math.Ldexp(1e-8, halvings), 1e-11))
		}
		if v := h.Verdict(plain); v != want {
			t.Errorf("setback %d: verdict %d, want %d", i+1, v, want)
		}
	}
}

func TestMethodsLeaveTheirHistory(t *testing.T) {
	h, s := fallenTo(sample(1e-8, 1e-16)), sample(1e-9, 1e-17)
	before := h
	for i, changed := range []History{h.After(s), h.Waiting(s), h.With(s), h.Contradicted(s), h.WithNoise(1), h.Refreshed()} {
		if changed == before || h != before {
			t.Errorf("method %d made %+v of %+v, and left %+v", i, changed, before, h)
		}
	}
}

func TestFinalAndSuccess(t *testing.T) {
	for v, want := range map[Verdict][2]bool{
		Running: {}, NeedsNoise: {}, NeedsRefresh: {}, Converged: {true, true}, RoundingLimit: {true, true}, Stalled: {true, false},
	} {
		if got := [2]bool{v.Final(), v.Success()}; got != want {
			t.Errorf("verdict %d: %v, want %v", v, got, want)
		}
	}
}
