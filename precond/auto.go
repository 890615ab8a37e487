package precond

import (
	"context"
	"errors"
	"math"

	"github.com/istiefel/istiefel/precond/internal/cholesky"
	"github.com/istiefel/istiefel/precond/internal/triangular"
	"github.com/istiefel/istiefel/sparsemat"
)

// The model by which Auto chooses. A solve and a cycle take eight columns. The unit
// is about a nanosecond of one core, but only ratios matter.
const (
	// leastVectors is the number of vectors below which a search gets hardly cheaper.
	leastVectors = 10
	// A search takes so many solves with a factor or so many cycles, and more for each vector.
	leastSolves, solvesPerVector = 12, 0.3
	leastCycles, cyclesPerVector = 25, 2.5

	timePerFlop = 1.0 / 25
	// The times for each entry of a factor: to order and store it, and in a solve.
	timeToStore, timeToSolve = 15, 1
	// The times for each entry of the matrix: in multigrid's set-up, and in a cycle with its products.
	timeToCoarsen, timeToCycle = 85, 5
	// A solid's multigrid is set up twice, and its tiles make a cycle cheaper for each entry.
	// bodyTimePerRow is the share of a cycle that its coarse level takes.
	bodyTimeToCoarsen, bodyTimeToCycle, bodyTimePerRow = 150, 3, 80
	// The solver's own work in the iterations that an inexact inverse adds, for each row
	// and each vector or pair of vectors.
	timePerVector, timePerPair = 25, 7.5
	// bodyRisk is how many times a solid's multigrid must promise to be faster than a factor,
	// since its set-up is lost if the material then proves hard.
	bodyRisk = 1.2
	// A trial of a solid's multigrid ends at the slowness longestTrial, when it has cost about as much
	// as the set-up. The cycle then counts as having worstSlowness, which stiff inclusions reach.
	longestTrial, worstSlowness = 6, 2 * maxRisk
	// floatingSlowness is the least for a body without supports, where PCG has to make up for
	// the rigid motions that the cycle misses.
	floatingSlowness = 2.5
	// guessError is the factor by which the guess at a factor's cost may be too high, as it is
	// for quadratic elements.
	guessError = 4
	// negligible is a time that is not worth any risk.
	negligible = 2e7
	// How many times longer multigrid takes on a hard structural matrix, without
	// near-null vectors and with them.
	maxRisk, guidedRisk = 12, 3
	// Up to the first coupling a matrix is taken for a Laplacian, and from the
	// second for a structure, on which an incomplete factor does better.
	laplacianCoupling, structuralCoupling = 1.1, 1.5
	// patience is how many times multigrid's best time a factor may take once
	// multigrid has failed, before an incomplete one is tried first.
	patience = 10 * maxRisk
	// smallRows is the size below which an ordering is too quick to be worth a guess.
	smallRows = 16_000
)

// choices returns the kinds to try, in order.
func (r *request) choices(plan factorPlan) []Kind {
	switch {
	case r.asked != Auto:
		return []Kind{r.asked}
	case r.form == opaque:
		return []Kind{None}
	case r.form < sparse:
		return []Kind{Jacobi}
	case r.form == dense:
		return []Kind{Cholesky, Jacobi}
	case plan.err != nil && r.body == nil && r.nearNull.Cols == 0 && r.coupling() > structuralCoupling:
		return append(plan.kinds(), IncompleteCholesky, Multigrid, Jacobi)
	}
	return append(plan.kinds(), Multigrid, IncompleteCholesky, Jacobi)
}

// factorPlan is the analysis of a pattern, or the reason not to factor it.
type factorPlan struct {
	symbolic *cholesky.Symbolic // nil for a dense matrix
	err      error
	// guess is the estimated cost for a large mesh, and otherwise zero.
	guess cholesky.Cost
}

// kinds returns Cholesky, unless the plan advises against it.
func (p factorPlan) kinds() []Kind {
	if errors.Is(p.err, errNotWorthIt) {
		return nil
	}
	return []Kind{Cholesky}
}

var errNotWorthIt = errors.New("a factor would take too long or too much memory")

// planFactor analyzes the pattern that a group shares, if the group may want a factor.
func planFactor(ctx context.Context, group []*part) factorPlan {
	r := &group[0].request
	switch {
	case r.form < sparse || r.asked != Auto && r.asked != Cholesky:
		return factorPlan{}
	case r.form == dense || r.asked == Cholesky:
		return r.planWithinBudget(ctx)
	}
	rival := negligible
	for _, p := range group {
		rival = max(rival, p.riskedTime())
	}
	return r.planWithinTime(ctx, rival)
}

// planWithinTime plans a sparse factor that fits the budget and takes no longer than rival.
func (r *request) planWithinTime(ctx context.Context, rival float64) factorPlan {
	plan := factorPlan{err: errNotWorthIt}
	if r.hi-r.lo >= smallRows {
		if guess, mesh := r.estimate(); mesh {
			plan.guess = guess
		}
	}
	if r.factorTime(plan.guess) > rival {
		return plan
	}
	return r.reconsider(ctx, plan, rival)
}

// reconsider is planWithinTime whatever an earlier plan has guessed. It reuses that plan's analysis.
func (r *request) reconsider(ctx context.Context, plan factorPlan, rival float64) factorPlan {
	plan.err = nil
	if plan.symbolic == nil {
		limit := cholesky.Cost{Bytes: max(r.budget, 1), Flops: rival / timePerFlop, Entries: int64(rival / r.timePerFactorEntry())}
		plan.symbolic, plan.err = cholesky.Analyze(ctx, r.op.(*sparsemat.CSR), limit)
	}
	// The limit holds flops and entries each to the rival's time. Only a solid's is known well
	// enough to hold their sum to it.
	if errors.Is(plan.err, cholesky.ErrTooCostly) || plan.err == nil && r.body != nil && r.factorTime(plan.symbolic.Cost()) > rival {
		plan.err = errNotWorthIt
	}
	return plan
}

// estimate guesses the cost of a factor, and reports whether the matrix is a mesh's.
func (r *request) estimate() (cholesky.Cost, bool) {
	unknowns := 1.0
	if r.body != nil {
		unknowns = 3
	}
	return cholesky.Estimate(r.op.(*sparsemat.CSR), unknowns)
}

func (r *request) wanted() float64 { return float64(max(r.vectors, leastVectors)) }

func (r *request) timePerFactorEntry() float64 {
	return timeToStore + timeToSolve*(leastSolves+solvesPerVector*r.wanted())
}

func (r *request) factorTime(c cholesky.Cost) float64 {
	return timePerFlop*c.Flops + r.timePerFactorEntry()*float64(c.Entries)
}

// searchTime is the time of a search with multigrid, whose cycle takes the given times for
// each entry and each row.
func (r *request) searchTime(perEntry, perRow float64) float64 {
	k, rows := r.wanted(), float64(r.hi-r.lo)
	return (leastCycles+cyclesPerVector*k)*(perEntry*r.nonzeros()+perRow*rows) + k*(timePerVector+timePerPair*k)*rows
}

func (r *request) nonzeros() float64 { return float64(r.op.(*sparsemat.CSR).NNZ()) }

// multigridTime is the time if the matrix behaves like a Laplacian.
func (r *request) multigridTime() float64 {
	return timeToCoarsen*r.nonzeros() + r.searchTime(timeToCycle, 0)
}

// bodySearchTime is the time of a search with a solid's multigrid, at a slowness of 1.
func (r *request) bodySearchTime() float64 { return r.searchTime(bodyTimeToCycle, bodyTimePerRow) }

// leastSlowness is what is known of a solid's slowness before a trial.
func (r *request) leastSlowness() float64 {
	if r.body.Floats(r.shift) {
		return floatingSlowness
	}
	return 1
}

// riskedTime is the time that a factor has to beat.
func (r *request) riskedTime() float64 {
	if r.body != nil {
		return bodyRisk * (bodyTimeToCoarsen*r.nonzeros() + r.leastSlowness()*r.bodySearchTime())
	}
	return r.risk() * r.multigridTime()
}

// risk guesses how many times more time multigrid takes than on a Laplacian.
func (r *request) risk() float64 {
	if r.hi-r.lo < smallRows {
		return maxRisk
	}
	risk := min(max(1, 1+maxRisk*(r.coupling()-laplacianCoupling)), maxRisk)
	if r.nearNull.Cols > 0 {
		return min(risk, guidedRisk)
	}
	return risk
}

// coupling returns the mean, over a sample of rows, of the summed magnitudes off
// the diagonal when the matrix is scaled to a unit diagonal. Positive entries,
// which a Laplacian lacks, count twice.
func (r *request) coupling() float64 {
	a := r.op.(*sparsemat.CSR)
	ptr, index, value := a.Raw()
	var coupling, rows float64
	for i := range triangular.Sample(len(ptr) - 1) {
		root := math.Sqrt(a.At(i, i))
		for p := ptr[i]; p < min(ptr[i+1], ptr[i]+1000); p++ {
			j := int(index[p])
			if v := value[p] / root / math.Sqrt(a.At(j, j)); j != i && math.Abs(v) < 1 {
				coupling += max(-v, 2*v)
			}
		}
		rows++
	}
	return coupling / rows
}

// planWithinBudget plans a factor however long it takes.
func (r *request) planWithinBudget(ctx context.Context) factorPlan {
	tooLarge := &MemoryError{Kind: Cholesky, Budget: r.budget}
	if r.form == dense {
		n := int64(r.hi - r.lo)
		if tooLarge.Need = 4 * n * (n + min(n, 1024)); tooLarge.Need > r.budget {
			return factorPlan{err: tooLarge}
		}
		return factorPlan{}
	}
	a := r.op.(*sparsemat.CSR)
	symbolic, err := cholesky.Analyze(ctx, a, cholesky.Cost{Bytes: max(r.budget, 1)})
	if errors.Is(err, cholesky.ErrTooCostly) {
		if guess, mesh := r.estimate(); mesh && guess.Bytes > r.budget {
			tooLarge.Need = guess.Bytes
		}
		err = tooLarge
	}
	return factorPlan{symbolic: symbolic, err: err}
}

// stronger returns the part that Auto falls back on, or p itself if there is none.
func (p *part) stronger(ctx context.Context) *part {
	if p.asked != Auto || p.kind != Multigrid && p.kind != IncompleteCholesky {
		return p
	}
	var plan factorPlan
	kinds := []Kind{Cholesky}
	if p.kind == Multigrid {
		plan = p.planWithinTime(ctx, max(negligible, patience*p.multigridTime()))
		kinds = append(plan.kinds(), IncompleteCholesky)
	} else {
		plan = p.planWithinBudget(ctx)
	}
	next := &part{request: p.request}
	if next.inverse, next.err = p.firstThatFits(ctx, kinds, plan); isTooLarge(next.err) {
		return p
	}
	return next
}
