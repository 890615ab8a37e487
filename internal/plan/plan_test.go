package plan

import (
	"math"
	"testing"

	"github.com/istiefel/istiefel/rgd"
)

// sweep checks the plans of many requests without limits on the basis, and stops at the first failure.
func sweep(t *testing.T, check func(Request)) {
	for _, regime := range []Regime{Dear, Cheap, Factored} {
		for _, roots := range []int{1, 2, 3, 6, 8, 9, 20, 100, 700} {
			for _, kind := range [][2]int{{1, 1}, {1, 2}, {2, 1}} { // sides and types
				for _, rows := range []int{roots, roots + 5, 1000, 1 << 17, 1 << 26} {
					for _, given := range []int{0, 1, roots, 3 * roots} {
						for _, block := range []int{0, 1, 3, 64} {
							r := Request{Regime: regime, Roots: roots, Sides: kind[0], Types: min(kind[1], roots), Rows: rows, Given: given, Block: block}
							for _, r.Method = range []rgd.Method{rgd.BB, rgd.CG, rgd.Newton, ""} {
								check(r)
							}
							if regime == Factored {
								r.Recurs, r.Open, r.FactorBytes = true, given == 1, int64(block)*lightFactor
								check(r)
							}
							if t.Failed() {
								return
							}
						}
					}
				}
			}
		}
	}
}

// checked returns the plan, and checks what a search relies on.
func checked(t *testing.T, r Request) Plan {
	t.Helper()
	p, err := New(r)
	if err != nil {
		t.Fatalf("%+v: %v", r, err)
	}
	for _, c := range []struct {
		holds bool
		what  string
	}{
		{p.Keep+p.Previous+p.Window <= p.Capacity, "a step fits after a restart"},
		{p.Keep+p.Previous+p.Test <= p.Capacity, "the test's directions fit after a restart"},
		{p.Keep >= r.Roots+r.Types, "a restart keeps the next root of each type"},
		{p.Previous >= 0 && (p.Previous <= p.Window || r.Method == rgd.BB), "the previous step is no wider than a step"},
		{p.Test >= 1 && p.Test <= p.Window, "the test is no wider than a step"},
		{p.Warm >= 0 && p.Warm <= min(r.Given, p.Window-p.Test), "Warm fits beside the test"},
		{p.Seeds >= 1 && p.Seeds <= p.Start, "the seeds are part of the start"},
		{p.Front <= p.Window && (p.Front == 0 || r.Recurs), "a front is allowed, and no wider than a step"},
		{p.Start >= r.Roots, "the start holds the roots"},
		{p.Start <= p.Capacity || r.Regime == Dear, "a smoothed start, which has no restart, fits"},
		{r.Block == 0 || p.Window <= r.Block, "the limit on a block holds"},
		{r.Basis == 0 || min(p.Capacity, r.Rows) <= r.Basis, "the limit on the basis holds"},
	} {
		if !c.holds {
			t.Errorf("%+v gives %+v, against: %s", r, p, c.what)
		}
	}
	return p
}

func TestPlansAreConsistent(t *testing.T) {
	sweep(t, func(r Request) {
		least := r.Roots + r.Types + 1
		for _, r.Basis = range []int{0, least, least + 1, least + 4, 2 * least, 10 * least, math.MaxInt} {
			checked(t, r)
		}
	})
}

func TestADearCallTakesAllRoots(t *testing.T) {
	sweep(t, func(r Request) {
		if p := checked(t, r); r.Regime == Dear && r.Block == 0 && p.Window < r.Roots+r.Types {
			t.Errorf("%+v has the window %d", r, p.Window)
		}
	})
}

func TestTooSmallABasisIsAnError(t *testing.T) {
	sweep(t, func(r Request) {
		r.Basis = min(r.Roots+r.Types+1, r.Rows)
		checked(t, r)
		if r.Basis--; r.Basis > 0 {
			if p, err := New(r); err == nil {
				t.Errorf("%+v gives %+v", r, p)
			}
		}
	})
}

func TestTheBasisFitsTheMemory(t *testing.T) {
	sweep(t, func(r Request) {
		free := checked(t, r)
		// A column has a vector for each side. A dear one has their products too, and a pencil's that with A.
		bytes := int64(8 * r.Rows * r.Sides)
		if r.Regime == Dear {
			bytes = int64(8 * r.Rows * (r.Sides + 2))
		}
		for _, r.Memory = range []int64{1, 1 << 20, 1 << 30, 1 << 36} {
			if p := checked(t, r); min(p.Capacity, r.Rows) > max(int(r.Memory/bytes), r.Roots+r.Types+1) {
				t.Errorf("%+v has the capacity %d", r, p.Capacity)
			}
		}
		if r.Memory = math.MaxInt64; checked(t, r) != free {
			t.Errorf("ample memory changes the plan of %+v", r)
		}
	})
}

func TestTheUsersBasisOverridesTheMemory(t *testing.T) {
	if p := checked(t, Request{Regime: Cheap, Roots: 4, Types: 1, Sides: 2, Rows: 1 << 20, Memory: 1, Basis: 500}); p.Capacity != 500 {
		t.Errorf("the capacity is %d", p.Capacity)
	}
}

func TestWhatFitsIsPlannedWithinTheMemory(t *testing.T) {
	sweep(t, func(r Request) {
		for _, r.Memory = range []int64{1, 1 << 20, 1 << 30} {
			if p := checked(t, r); r.Fits() && int64(min(p.Capacity, r.Rows))*r.columnBytes() > r.Memory {
				t.Errorf("%+v has the capacity %d", r, p.Capacity)
			}
		}
		if r.Memory = 8; r.Fits() {
			t.Errorf("%+v fits", r)
		}
	})
}

func TestTheEstimateHoldsTheResultAndFollowsTheBasis(t *testing.T) {
	sweep(t, func(r Request) {
		free, result := r.Bytes(), 8*float64(r.Sides*r.Rows*r.Roots)
		if r.Basis = r.least(); r.Bytes() < 2*result || r.Bytes() > free {
			t.Errorf("%+v takes %g bytes, and %g without its limit", r, r.Bytes(), free)
		}
	})
}
