package completeness

import "math"

// Chance bounds the probability that the parts of so many independent random columns
// along a fixed unit vector make up a vector of at most the given norm.
//
// The entries are uniform with variance 1, so they fill a cube of edge 2√3. No hyperplane
// section of the unit cube has a volume above √2 (K. Ball, 1986), so each part has a
// density of at most 1/√6. What is left is the volume of a ball.
func Chance(columns int, norm float64) float64 {
	half := float64(columns) / 2
	return min(math.Pow(math.Pi*norm*norm/6, half)/math.Gamma(half+1), 1)
}

// leastNorm is what PCG can be relied on to bring a residual of size 1 down to, whatever H's condition.
const leastNorm = 1e-6

// Columns returns the number of columns, no fewer than least, with which a test can reach the risk.
func Columns(least int, risk float64) int {
	for Chance(least, leastNorm) > risk {
		least++
	}
	return least
}

// Ledger shares out one solve's risk among its tests, whose chances add.
type Ledger struct {
	// Risk is the user's. At 1 nothing is tested.
	Risk float64
	// Spent bounds the chance that one of the tests so far has passed wrongly.
	Spent float64

	tests int
}

// Open returns the settings of the next test, given the solve's seed. The i-th gets
// 1/(i·(i + 1)) of the risk, so that any number of them stay within it, and spends that
// even if it ends without passing.
func (l *Ledger) Open(seed uint64) Settings {
	l.tests++
	share := l.Risk / float64(l.tests) / float64(l.tests+1)
	l.Spent += share
	// The constant, "complete" in ASCII, keeps the tests' random numbers apart from the start's.
	return Settings{Risk: share, Seed: seed ^ 0x636f6d706c657465*uint64(l.tests)}
}

// Close records that a test has passed, which gives back the risk that it has left unused.
func (l *Ledger) Close(t *Test) { l.Spent -= t.set.Risk - t.Bound() }
