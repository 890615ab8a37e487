// Command peers runs istiefel in turns with CHOLMOD + Spectra, SciPy and SLEPc on
// the same LREVPs and vibration problems K·x = λM·x, checks that the eigenvalues
// agree, and prints times, peak memory and the project's targets as Markdown.
//
//	go run ./bench/peers [-cases LIST] [-peers LIST] [-methods LIST] [-threads LIST] [-reps N] [-keep FOLDER]
//
// -cases takes the names of cases, as solid-10, and of groups. The groups
// references, grids, growth, many and solids run by default, and others and quick
// on request. cases.go lists the cases with their targets. The Riemannian methods
// of -methods, by default cg, join in the groups references, grids and quick.
//
// Each run is a fresh process. Ordering, factorization, the solve and the
// eigenvectors count; starting the process and reading the matrices do not. Peak
// memory is the whole process's, summed over SLEPc's ranks, and is known on Linux
// only. All solvers get the tolerance 1e-8, and this command computes every
// residual from their vectors. The residual of a zero mode is relative to ‖K‖,
// and the error of its eigenvalue to the largest wanted root.
//
// istiefel has default settings and the matrices alone. CHOLMOD + Spectra and
// SciPy get their fastest thread count and the OpenBLAS kernels for the CPU; the
// first also gets one analysis for two matrices of one pattern, and a shift for a
// free solid. SLEPc runs LOBPCG with GAMG on two MPI ranks, whatever -threads
// says, and gets a solid's rigid-body modes. The peers need Debian's g++,
// libsuitesparse-dev, libspectra-dev, libeigen3-dev, libopenblas-dev,
// python3-scipy, python3-slepc4py, python3-slepc4py-real and openmpi-bin. The
// cases on SuiteSparse matrices need ISTIEFEL_DATA.
//
// A missed target is reported; eigenvalues that disagree are an error.
//
// # Profiling a case
//
// -keep leaves each case's matrices in FOLDER/CASE. The subcommand
//
//	peers solve lrevp|pencil K M COUNT ANSWER
//
// runs istiefel once on them. If the environment variable PEERS_PROFILE names a
// file, it writes a CPU profile of the timed part there. PEERS_METHOD names the method:
//
//	go build -o peers ./bench/peers
//	./peers -cases solid-10 -peers none -threads 2 -reps 1 -keep kept
//	PEERS_PROFILE=cpu.prof ./peers solve pencil kept/solid-10/K kept/solid-10/M 10 answer
//	go tool pprof -top peers cpu.prof
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/istiefel/istiefel/bench/internal/report"
)

func main() { report.Main(run) }

func run(ctx context.Context, args []string, out io.Writer) error {
	if len(args) > 0 && args[0] == solveWord {
		return solve(ctx, args[1:], out)
	}
	races, keep, err := plan(ctx, args)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "istiefel-peers-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)

	fmt.Fprintf(out, "%s. Times and memory are medians; ratios are istiefel's over the peer's.\n", report.Machine())
	printHeader(out)
	var disagreement error
	for _, r := range races {
		place := folder
		if keep != "" {
			place = filepath.Join(keep, r.name)
		}
		if err := r.run(ctx, place); err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		printRace(out, r)
		disagreement = errors.Join(disagreement, r.disagreement())
	}
	printTargets(out, races)
	return disagreement
}

// plan reads the flags and builds the peers. keep is the folder for the matrices, if any.
func plan(ctx context.Context, args []string) (races []*race, keep string, err error) {
	flags := flag.NewFlagSet("peers", flag.ContinueOnError)
	cases := flags.String("cases", strings.Join([]string{references, grids, growth, many, solids}, ","),
		"cases, by name or by group; the group "+others+" has no targets, and "+quick+" is one tiny grid")
	peers := flags.String("peers", strings.Join([]string{cholmod, scipy, slepc}, ","), "peers to run on the cases that suit them, or none")
	methods := flags.String("methods", "cg", "istiefel's methods to run beside its default, or none")
	flags.StringVar(&keep, "keep", "", "folder in which to leave each case's matrices, as CASE/K and CASE/M")
	threadList := flags.String("threads", fmt.Sprint("1,", runtime.GOMAXPROCS(0)), "thread counts to try; istiefel is judged at the highest, a peer at its fastest")
	reps := flags.Int("reps", 0, "runs of each solver; 0 means 9 on small cases and 1 to 5 on large ones")
	cache := flags.String("cache", defaultCache(), "folder that keeps the compiled driver")
	if err := flags.Parse(args); err != nil {
		return nil, "", err
	}
	if flags.NArg() > 0 || *reps < 0 {
		return nil, "", errors.New("peers takes only flags, and -reps is at least 0; see -help")
	}
	threads, errThreads := parseThreads(*threadList)
	problems, errCases := chooseProblems(strings.Split(*cases, ","))
	if err := errors.Join(errThreads, errCases); err != nil {
		return nil, "", err
	}
	solvers, err := findSolvers(ctx, strings.Split(*peers, ","), problems, *cache)
	if err != nil {
		return nil, "", err
	}
	others, err := riemannianSolvers(solvers[0], strings.Split(*methods, ","))
	if err != nil {
		return nil, "", err
	}
	solvers = slices.Insert(solvers, 1, others...)
	for _, p := range problems {
		if *reps > 0 {
			p.rounds = *reps
		}
		races = append(races, newRace(p, solvers, threads))
	}
	return races, keep, nil
}

func parseThreads(list string) ([]int, error) {
	var counts []int
	for word := range strings.SplitSeq(list, ",") {
		count, err := strconv.Atoi(word)
		if err != nil || count < 1 {
			return nil, fmt.Errorf("-threads: %q is not a positive whole number", word)
		}
		counts = append(counts, count)
	}
	slices.Sort(counts)
	return slices.Compact(counts), nil
}

// defaultCache is never a folder that other users can write to.
func defaultCache() string {
	root, err := os.UserCacheDir()
	if err != nil {
		root = ".cache"
	}
	return filepath.Join(root, "istiefel", "peers")
}
