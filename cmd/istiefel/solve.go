package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/cmd/istiefel/internal/chart"
	"github.com/istiefel/istiefel/internal/atomicfile"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/precond"
	"github.com/istiefel/istiefel/rgd"
)

// problem is what one solving command adds to the steps that all share.
type problem interface {
	// check takes the arguments and checks the flags that depend on each other.
	// It returns the operands, given or not, that the solving has not got.
	check(args []string) ([]*operand, error)
	// prepare shapes the loaded operands, and returns the solve.
	prepare() (solver, error)
}

// solver returns a report unless it has failed. If it stopped early, it returns an error too.
type solver func(ctx context.Context) (*report, error)

// solving holds the flags of every solving command, and takes it through its steps.
type solving struct {
	source
	leading, threads int
	method, kind     choice
	tol, rstop       float64
	maxIter          int
	timeout          time.Duration
	seed             uint64
	memory           int64
	start, nearNull  operand

	vectors, amplitudes, direction string
	history, plot, profile         string

	operands []*operand
	iterates []rgd.Progress
}

// maxThreads is far above any machine's cores, and far below what would exhaust it.
const maxThreads = 4096

// define gives cmd the shared flags, and makes it solve p. tolHelp says what --tol bounds.
func (s *solving) define(cmd *cobra.Command, p problem, tolHelp string) *cobra.Command {
	s.start, s.nearNull = operand{role: "--start", content: hints}, operand{role: "--near-null", content: hints}
	s.kind = choice{"auto", []string{"auto", "cholesky", "ichol", "amg", "jacobi", "none"}}
	section(cmd, "Problem", func(f *pflag.FlagSet) {
		f.Var(count(&s.leading, 1), "leading", "use the leading N x N part of each square matrix")
	})
	section(cmd, "Solver", func(f *pflag.FlagSet) {
		f.Var(&s.method, "method", s.method.list())
		f.Var(&s.kind, "precond", s.kind.list())
		f.Var(byteSize(&s.memory), "memory", "budget for the preconditioners, such as 4GB (default half of the memory)")
		f.Var(file(&s.nearNull.spec), "near-null", "vectors that multigrid must represent well, such as rigid-body modes")
		f.Var(file(&s.start.spec), "start", "begin from these columns, such as an earlier --vectors")
		f.Var(seed(&s.seed), "seed", "seed of the random start (default 0)")
		f.Var(count(&s.threads, 1), "threads", "threads to use (default one for each core)")
	})
	section(cmd, "Stopping", func(f *pflag.FlagSet) {
		f.Var(fraction(&s.tol, 1), "tol", tolHelp)
		f.Var(fraction(&s.rstop, 1), "rstop", "stop instead when the gradient has fallen by this factor")
		f.Var(count(&s.maxIter, 1), "max-iter", "most iterations")
		f.Var(duration(&s.timeout), "timeout", "most time after reading, such as 90 (seconds) or 1h30m")
	})
	section(cmd, "Output", func(f *pflag.FlagSet) {
		f.Var(file(&s.vectors), "vectors", "write the solution's columns (.npy, .mtx or .mat)")
		f.Var(file(&s.history), "history", "write a line for each iteration (.csv)")
		f.Var(file(&s.plot), "plot", "draw the convergence (.png or .svg)")
		f.Var(file(&s.profile), "cpuprofile", "write a profile for go tool pprof")
	})
	s.defineReading(cmd)
	completeChoices(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return s.run(cmd.Context(), p, args) }
	return cmd
}

func (s *solving) run(ctx context.Context, p problem, args []string) error {
	if err := s.checkAll(p, args); err != nil {
		return err
	}
	if s.threads > 0 {
		if err := checkThreads(s.threads); err != nil {
			return err
		}
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(s.threads))
	} else {
		s.notes = append(s.notes, threadNotes...)
	}
	if s.profile == "" {
		return s.solveAndReport(ctx, p)
	}
	var solved error
	err := atomicfile.Write(s.profile, func(w io.Writer) error {
		if err := pprof.StartCPUProfile(w); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
		solved = s.solveAndReport(ctx, p)
		return nil
	})
	if err != nil {
		return errors.Join(solved, writeError{err})
	}
	return solved
}

// checkAll finds every fault that shows without reading a matrix.
func (s *solving) checkAll(p problem, args []string) error {
	if slices.Contains(args, "") {
		return usagef("the name of a matrix is empty")
	}
	operands, err := p.check(args)
	if err != nil {
		return err
	}
	if s.threads > maxThreads {
		return usagef("--threads is at most %d", maxThreads)
	}
	s.operands = given(append(operands, &s.start, &s.nearNull)...)
	return checkOutputs(s.operands,
		output{"--vectors", s.vectors, loaders.CheckSave, &s.start},
		output{"--amplitudes", s.amplitudes, loaders.CheckSave, nil},
		output{"--direction", s.direction, loaders.CheckSave, nil},
		output{"--history", s.history, atomicfile.Check, nil},
		output{"--plot", s.plot, chart.Check, nil},
		output{"--cpuprofile", s.profile, atomicfile.Check, nil})
}

func (s *solving) solveAndReport(ctx context.Context, p problem) error {
	began := time.Now()
	if err := s.load(ctx, s.operands); err != nil {
		return err
	}
	loaded := time.Now()
	if s.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.timeout)
		defer cancel()
	}
	s.live.show("preparing the preconditioner and the start")
	solve, err := p.prepare()
	if err != nil {
		return err
	}
	for _, o := range s.operands {
		s.notes = append(s.notes, o.notes...)
		o.matrix, o.imaginary = nil, nil // The solver may be done with it before the end.
	}
	memory.ReleaseGarbage()
	shaping := time.Since(loaded)
	r, err := solve(ctx)
	if r == nil {
		return s.explain(ctx, err)
	}
	r.Seconds.Load = loaded.Sub(began).Seconds()
	r.Seconds.Setup += shaping.Seconds()
	return s.deliver(r, err)
}

// explain names the file of the operator that a solver's error blames, and
// writes the direction that the error carries.
func (s *solving) explain(ctx context.Context, err error) error {
	if errors.Is(ctx.Err(), context.DeadlineExceeded) && errors.Is(err, context.DeadlineExceeded) {
		return &rgd.StopError{Status: rgd.Timeout, Hint: "there was no iterate yet"}
	}
	var blamed string
	if e, ok := errors.AsType[*linop.NotSymmetricError](err); ok {
		blamed = e.Operator
	}
	flat, isFlat := errors.AsType[*linop.NotDefiniteError](err)
	if isFlat {
		blamed = flat.Operator
	}
	for _, o := range s.operands {
		if o.role == blamed {
			err = fmt.Errorf("%s: %w", o.spec, err)
		}
	}
	if isFlat && flat.Direction != nil && s.direction != "" {
		re, im := directionParts(err, flat)
		direction := columns{re: column(re)}
		if im != nil {
			direction.im = column(im)
		}
		if failed := direction.save(s.direction); failed != nil {
			return errors.Join(err, failed)
		}
	}
	return err
}

// preconditioner returns what to build beside the operands and the solver's own
// blocks, which take work bytes, or an error if those two do not fit.
func (s *solving) preconditioner(size order, task string, work float64) (precond.Options, error) {
	nearNull, err := s.nearNull.vectors(size)
	if err != nil {
		return precond.Options{}, err
	}
	for _, o := range s.operands {
		work += o.bytes()
	}
	spare, err := spareMemory(task, work+processBytes)
	budget := cmp.Or(s.memory, memory.Limit()/2)
	return precond.Options{Kind: precond.Kind(s.kind.word), Memory: min(budget, spare), NearNull: nearNull}, err
}

// watcher returns the solver's callback, which is nil if nobody looks.
func (s *solving) watcher(describe func(rgd.Progress) string) func(rgd.Progress) {
	keep := s.history != "" || s.plot != ""
	if !keep && s.live == nil {
		return nil
	}
	return func(p rgd.Progress) {
		if keep {
			s.iterates = append(s.iterates, p)
		}
		s.live.show("iteration %d: %s, %d products", p.Iteration, describe(p), p.Products)
	}
}
