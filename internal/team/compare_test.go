package team

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
)

// reduction returns the sum that one rank gets of all ranks' terms.
type reduction func(rank int, terms [][]float64) []float64

// inOrder adds in the order of the ranks, so that all get the same bits.
func inOrder(_ int, terms [][]float64) []float64 { return fromOwn(0, terms) }

// fromOwn adds around a ring, beginning with the rank's own terms.
func fromOwn(rank int, terms [][]float64) []float64 {
	sum := make([]float64, len(terms[0]))
	for i := range terms {
		floats.Add(sum, terms[(rank+i)%len(terms)]) // panics on unequal lengths
	}
	return sum
}

// onRanks runs f side by side on ranks of one row each, and returns their errors.
func onRanks(t *testing.T, ranks int, reduce reduction, f func(rank int, team *Team) error) []error {
	links := make([]chan []float64, ranks*ranks)
	for i := range links {
		links[i] = make(chan []float64, 2)
	}
	errs := make([]error, ranks)
	var group sync.WaitGroup
	for rank := range ranks {
		sum := func(values []float64) error {
			terms := make([][]float64, ranks)
			for to := range ranks {
				links[rank*ranks+to] <- slices.Clone(values)
			}
			for from := range ranks {
				if terms[from] = <-links[from*ranks+rank]; terms[from] == nil {
					return fmt.Errorf("rank %d has returned", from)
				}
			}
			copy(values, reduce(rank, terms))
			return nil
		}
		group.Go(func() {
			errs[rank] = f(rank, New(t.Context(), linop.Partition{Offset: rank, Total: ranks, Sum: sum}, 1))
			for to := range ranks {
				close(links[rank*ranks+to])
			}
		})
	}
	group.Wait()
	return errs
}

func TestCompareGivesAllRanksOneVerdict(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		seeds := make([]int, 1+rng.IntN(6))
		for r := range seeds {
			seeds[r] = rng.IntN(10) / 7 * rng.IntN(1000)
		}
		differ := slices.Min(seeds) != slices.Max(seeds)
		// The digests are integers, whose sum is exact in any order.
		for r, err := range onRanks(t, len(seeds), fromOwn, func(rank int, team *Team) error {
			return team.Compare(Setting{"the method", "cg"}, Setting{"the seed", fmt.Sprint(seeds[rank])})
		}) {
			named := errors.Is(err, ErrDiffer) && strings.HasSuffix(err.Error(), "differ in the seed")
			if (err != nil) != differ || named != differ {
				t.Fatalf("seeds %v: rank %d got %v", seeds, r, err)
			}
		}
	}
}

func TestCompareNamesEveryDifference(t *testing.T) {
	for r, err := range onRanks(t, 2, inOrder, func(rank int, team *Team) error {
		sign := float64(1 - 2*rank)
		return team.Compare(
			Setting{"the seed", fmt.Sprint(rank)},
			Matrix("the sign of zero", mat.NewDense(1, 1, []float64{math.Copysign(0, sign)})),
			Matrix("the signs", mat.NewDiagDense(2, []float64{sign, -sign})))
	}) {
		if err == nil || err.Error() != "the ranks differ in the seed and the signs" {
			t.Errorf("rank %d got %v", r, err)
		}
	}
}

func TestFailureComesBeforeADifference(t *testing.T) {
	mine := errors.New("mine")
	errs := onRanks(t, 3, inOrder, func(rank int, team *Team) error {
		if rank == 1 {
			_ = team.Fail(mine)
		}
		return team.Compare(Setting{"the seed", fmt.Sprint(rank)})
	})
	if !errors.Is(errs[0], linop.ErrRemote) || !errors.Is(errs[1], mine) || !errors.Is(errs[2], linop.ErrRemote) {
		t.Errorf("got %v", errs)
	}
}

func TestAgreeFindsUnequalTotalsOnEveryRank(t *testing.T) {
	for r, err := range onRanks(t, 3, inOrder, func(rank int, team *Team) error {
		team.Total += rank / 2
		return team.Agree(1, nil)
	}) {
		if !errors.Is(err, linop.ErrShape) || !errors.Is(err, ErrDiffer) {
			t.Errorf("rank %d got %v", r, err)
		}
	}
}

func TestUnequalBitsFailTheNextSumOnEveryRank(t *testing.T) {
	const ranks, length = 4, 5
	reductions := map[string]reduction{"one order": inOrder, "an order for each rank": fromOwn}
	for i := range length {
		reductions[fmt.Sprint("the last bit of value ", i)] = func(rank int, terms [][]float64) []float64 {
			sum := inOrder(rank, terms)
			if rank == 2 {
				sum[flags+i] = math.Float64frombits(math.Float64bits(sum[flags+i]) ^ 1)
			}
			return sum
		}
	}
	for name, reduce := range reductions {
		for seed := range uint64(50) {
			got := make([][]float64, ranks)
			errs := onRanks(t, ranks, reduce, func(rank int, team *Team) error {
				rng := rand.New(rand.NewPCG(seed, uint64(rank)))
				for range length {
					got[rank] = append(got[rank], rng.NormFloat64())
				}
				if err := team.Sum(got[rank]); err != nil {
					t.Errorf("%s: the first sum gave %v", name, err)
				}
				return team.Sum(make([]float64, length))
			})
			differ := slices.ContainsFunc(got, func(sum []float64) bool { return !slices.Equal(sum, got[0]) })
			if seed == 0 && differ == (name == "one order") {
				t.Errorf("%s gave the sums %v", name, got)
			}
			for r, err := range errs {
				failed, ok := errors.AsType[*linop.OperatorError](err)
				named := ok && failed.Operator == "global sum" && errors.Is(err, errUnequalSums)
				if (err != nil) != differ || named != differ {
					t.Fatalf("%s: after the sums %v, rank %d got %v", name, got, r, err)
				}
			}
		}
	}
}
