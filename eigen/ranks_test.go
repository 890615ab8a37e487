package eigen_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// rank is one goroutine's end of a solve whose rows are spread.
type rank struct {
	id int
	linop.Partition
	rows int
}

// rowsOf returns the rank's rows of a as an operator, which gathers the whole block by a sum.
func (r rank) rowsOf(a *mat.Dense) linop.LinearOperator {
	return linop.NewFunc(r.rows, func(dst, src *mat.Dense) error {
		whole := kernel.New(r.Total, kernel.Of(src).Cols)
		kernel.Copy(kernel.Rows(whole, r.Offset, r.Offset+r.rows), kernel.Of(src))
		err := r.Sum(whole.Data)
		kernel.Mul(kernel.Of(dst), 1, kernel.Rows(kernel.Of(a), r.Offset, r.Offset+r.rows), whole, 0)
		return err
	})
}

// onRanks runs f on ranks of the given sizes. Ranks that disagree on a sum deadlock or panic.
func onRanks(sizes []int, f func(rank) (*eigen.Result, error)) ([]*eigen.Result, []error) {
	results, errs := make([]*eigen.Result, len(sizes)), make([]error, len(sizes))
	links := make([][]chan []float64, len(sizes))
	total := 0
	for i, size := range sizes {
		for range sizes {
			links[i] = append(links[i], make(chan []float64, 2))
		}
		total += size
	}
	var wg sync.WaitGroup
	for id, offset := 0, 0; id < len(sizes); id, offset = id+1, offset+sizes[id] {
		sum := func(values []float64) error {
			own := slices.Clone(values)
			for _, to := range links[id] {
				to <- own
			}
			clear(values)
			for from := range sizes {
				floats.Add(values, <-links[from][id])
			}
			return nil
		}
		wg.Go(func() {
			results[id], errs[id] = f(rank{id, linop.Partition{Offset: offset, Total: total, Sum: sum}, sizes[id]})
		})
	}
	wg.Wait()
	return results, errs
}

var unevenRanks = []int{13, 0, 46, 1}

func TestRanksAgree(t *testing.T) {
	k, m, gaps, roots := model(60)
	signs := eye(60)
	signs.Set(40, 40, -0.01)
	pencil := must(eigen.Pencil(t.Context(), dense(k), dense(signs), 2, 1, nil)).Values
	chain := []float64{0, 2 * math.Sin(math.Pi/120)}
	for _, method := range methods {
		for name, c := range map[string]struct {
			want []float64
			call func(rank, *eigen.Options) (*eigen.Result, error)
		}{
			"plain": {roots[:3], func(r rank, o *eigen.Options) (*eigen.Result, error) {
				return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(m), 3, o)
			}},
			"gaps": {roots[:3], func(r rank, o *eigen.Options) (*eigen.Result, error) {
				o.Gaps = append(o.Gaps, gaps[r.Offset:r.Offset+r.rows]...) // nil on the rank without rows
				return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(m), 3, o)
			}},
			"zero mode": {chain, func(r rank, o *eigen.Options) (*eigen.Result, error) {
				return eigen.LREVP(t.Context(), r.rowsOf(freeChain(60)), r.rowsOf(eye(60)), 2, o)
			}},
			"pencil": {pencil, func(r rank, o *eigen.Options) (*eigen.Result, error) {
				return eigen.Pencil(t.Context(), r.rowsOf(k), r.rowsOf(signs), 2, 1, o)
			}},
		} {
			if method != eigen.Subspace && (name == "zero mode" || name == "pencil") {
				continue // without a preconditioner these take descent methods very long
			}
			t.Run(fmt.Sprint(method, "/", name), func(t *testing.T) {
				results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
					return c.call(r, &eigen.Options{Method: method, Partition: r.Partition})
				})
				if err := errors.Join(errs...); err != nil {
					t.Fatal(err)
				}
				for _, r := range results {
					checkValues(t, r.Values, c.want, 1e-10)
					if !slices.Equal(r.Values, results[0].Values) || r.Reductions != results[0].Reductions {
						t.Errorf("the ranks differ: %+v and %+v", r, results[0])
					}
				}
				if r := results[0]; name == "plain" && method == eigen.Subspace && r.Reductions > 3*r.Iterations+10 {
					t.Errorf("%d reductions in %d iterations", r.Reductions, r.Iterations)
				}
			})
		}
	}
}

func TestOneRankEndsAll(t *testing.T) {
	k, m, _, _ := model(60)
	own := errors.New("node lost")
	for _, method := range methods {
		for _, fault := range []string{"error", "cancel", "option"} {
			results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				opts, calls := &eigen.Options{Method: method, Partition: r.Partition}, 0
				if r.id == 2 && fault == "option" {
					opts.Preconditioner = linop.NewIdentity(1)
				} else if fault == "option" {
					opts.Preconditioner = linop.NewIdentity(r.rows)
				}
				op := linop.NewFunc(r.rows, func(dst, src *mat.Dense) error {
					err := r.rowsOf(k).Apply(dst, src)
					if calls++; calls == 4 && r.id == 2 {
						if fault == "error" {
							return own
						}
						cancel()
					}
					return err
				})
				return eigen.LREVP(ctx, op, r.rowsOf(m), 3, opts)
			})
			for id, err := range errs {
				want := map[string]error{"error": own, "option": linop.ErrShape}[fault]
				if fault == "cancel" {
					want = context.Canceled
				} else if id != 2 {
					want = linop.ErrRemote
				}
				if !errors.Is(err, want) || fault == "cancel" && results[id].Status != rgd.Interrupted {
					t.Errorf("%s, %s: rank %d got %v", method, fault, id, err)
				}
			}
		}
	}
}

func TestRanksWithDifferentOptionsAllFail(t *testing.T) {
	k, m, _, _ := model(60)
	_, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
		return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(m), 3, &eigen.Options{Partition: r.Partition, Seed: uint64(r.id / 3)})
	})
	if slices.Contains(errs, nil) || !errors.Is(errs[3], eigen.ErrOption) {
		t.Errorf("got %v", errs)
	}
}

func TestRanksCompareEverySetting(t *testing.T) {
	k, _, _, _ := model(60)
	for name, change := range map[string]func(*eigen.Options){
		"the shift":   func(o *eigen.Options) { o.Shift = new(-1.0) },
		"the risk":    func(o *eigen.Options) { o.Risk = 1 },
		"a limit":     func(o *eigen.Options) { o.Block = 2 },
		"a tolerance": func(o *eigen.Options) { o.InnerTolerance = 0.5 },
		"the method":  func(o *eigen.Options) { o.Method = eigen.CG },
	} {
		_, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
			opts := &eigen.Options{Partition: r.Partition}
			if r.id == 2 {
				change(opts)
			}
			return eigen.Pencil(t.Context(), r.rowsOf(k), r.rowsOf(eye(60)), 3, 0, opts)
		})
		for id, err := range errs {
			if !errors.Is(err, eigen.ErrOption) || !strings.Contains(err.Error(), name) {
				t.Errorf("%s: rank %d got %v", name, id, err)
			}
		}
	}
}

// Each rank builds a preconditioner of its own diagonal block, and only one of them is exact.
func TestRanksWithUnlikePreconditioners(t *testing.T) {
	k, m, _, roots := model(60)
	for _, method := range methods {
		results, errs := onRanks([]int{25, 35}, func(r rank) (*eigen.Result, error) {
			block := sparse(k.Slice(r.Offset, r.Offset+r.rows, r.Offset, r.Offset+r.rows))
			pre := must(precond.New(t.Context(), block, precond.Options{Kind: []precond.Kind{precond.Cholesky, precond.IncompleteCholesky}[r.id]}))
			return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(m), 3, &eigen.Options{Method: method, Partition: r.Partition, Preconditioner: pre, InnerTolerance: 0.1})
		})
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
		checkValues(t, results[1].Values, roots[:3], 1e-10)
	}
}

// The vectors of a double root depend on the last bits of the sums, so each rank would hold
// its rows of other ones.
func TestSumsWithUnequalBitsAreAnError(t *testing.T) {
	half, _, _, _ := model(30)
	k := directSum(half, half)
	for _, method := range methods {
		_, errs := onRanks([]int{20, 40}, func(r rank) (*eigen.Result, error) {
			opts := &eigen.Options{Method: method, Partition: r.Partition}
			opts.Partition.Sum = func(values []float64) error {
				err := r.Sum(values)
				for i, v := range values {
					if r.id == 1 && v != math.Round(v) { // sums of integers are exact in any order
						values[i] = math.Nextafter(v, 0)
					}
				}
				return err
			}
			return eigen.LREVP(t.Context(), r.rowsOf(k), r.rowsOf(k), 2, opts)
		})
		for id, err := range errs {
			if err == nil || !strings.Contains(err.Error(), "bits") {
				t.Errorf("%s: rank %d got %v", method, id, err)
			}
		}
	}
}

func TestRanksFindAHiddenRoot(t *testing.T) {
	m := directSum(diag(evenly(58, 0.3, 3)...), pairOf(30, 0.29))
	gaps := linop.NewDense(m).Diagonal()
	for _, method := range methods {
		results, errs := onRanks(unevenRanks, func(r rank) (*eigen.Result, error) {
			opts := &eigen.Options{Method: method, Partition: r.Partition, Gaps: gaps[r.Offset : r.Offset+r.rows], Tolerance: 1e-5}
			return eigen.LREVP(t.Context(), r.rowsOf(diag(gaps...)), r.rowsOf(m), 2, opts)
		})
		if err := errors.Join(errs...); err != nil {
			t.Fatal(err)
		}
		checkValues(t, results[0].Values, []float64{0.29, 0.3}, 1e-7)
	}
}

func TestConstraintsAddOneSumToAnIteration(t *testing.T) {
	k, m, _, _ := model(200)
	known := must(eigen.LREVP(t.Context(), dense(k), dense(m), 3, nil)).Vectors
	// Two runs that stop short tell the sums of the iterations between them.
	sums := func(constraints *mat.Dense, iterations int) int {
		r, _ := eigen.LREVP(t.Context(), hidden(k), hidden(m), 3, &eigen.Options{
			Constraints: constraints, MaxIterations: iterations, Risk: 1, Partition: linop.Partition{Total: 200, Sum: func([]float64) error { return nil }},
		})
		return r.Reductions
	}
	if free, constrained := sums(nil, 15)-sums(nil, 5), sums(known, 15)-sums(known, 5); free > 3*10 || constrained > free+10 {
		t.Errorf("10 iterations take %d sums, and %d with constraints", free, constrained)
	}
}
