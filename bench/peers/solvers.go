package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/klauspost/cpuid/v2"

	"github.com/istiefel/istiefel/eigen"
)

var (
	//go:embed drivers/cholmod_spectra.cpp
	cholmodSource string
	//go:embed drivers/scipy_eigs.py
	scipySource string
)

const (
	ours    = "istiefel"
	oursCG  = ours + " cg"
	cholmod = "cholmod"
	scipy   = "scipy"
	slepc   = "slepc"
)

// solver is a program that follows exchange.go.
type solver struct {
	name    string
	command []string
	env     []string // settings beside those of environment
	ranks   int      // of MPI, each with one thread; 0 for a single process
	// riemannian says that it is istiefel with another method than the default.
	riemannian bool
}

// riemannianSolvers returns istiefel with each of the named methods.
func riemannianSolvers(own solver, methods []string) (solvers []solver, err error) {
	for _, method := range methods {
		if !slices.Contains([]eigen.Method{eigen.BB, eigen.CG, eigen.Newton, "none"}, eigen.Method(method)) {
			return nil, fmt.Errorf("unknown method %q: use %s, %s, %s or none", method, eigen.BB, eigen.CG, eigen.Newton)
		}
		if method != "none" {
			solvers = append(solvers, solver{name: ours + " " + method, command: own.command, env: []string{methodVariable + "=" + method}, riemannian: true})
		}
	}
	return solvers, nil
}

// findSolvers returns istiefel and then those of the named peers that some
// problem needs, ready to run.
func findSolvers(ctx context.Context, peers []string, problems []problem, cache string) ([]solver, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	solvers := []solver{{name: ours, command: []string{self, solveWord}}}
	for _, name := range peers {
		if !slices.Contains([]string{cholmod, scipy, slepc, "none"}, name) {
			return nil, fmt.Errorf("unknown peer %q: use %s, %s, %s or none", name, cholmod, scipy, slepc)
		}
		if !slices.ContainsFunc(problems, func(p problem) bool { return slices.Contains(p.peers, name) }) {
			continue
		}
		s := solver{name: name}
		switch name {
		case cholmod:
			s.command, err = buildCholmod(ctx, cache)
		case scipy:
			s.command, err = findSciPy(ctx)
		case slepc:
			s, err = findSLEPc(ctx)
		}
		if err != nil {
			return nil, err
		}
		solvers = append(solvers, s)
	}
	return solvers, nil
}

// buildCholmod compiles the C++ driver once for each source and CPU.
func buildCholmod(ctx context.Context, cache string) ([]string, error) {
	args := strings.Fields("-std=c++17 -O3 -march=native -DNDEBUG -I/usr/include/eigen3 -I/usr/include/suitesparse -x c++ - -lcholmod -lopenblas")
	key := sha256.Sum256(fmt.Append(nil, cholmodSource, args, cpuid.CPU.BrandName, cpuid.CPU.FeatureSet()))
	program := filepath.Join(cache, fmt.Sprintf("cholmod_spectra-%x", key[:8]))
	if _, err := os.Stat(program); err == nil {
		return []string{program}, nil
	}
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return nil, err
	}
	unfinished := fmt.Sprint(program, ".", os.Getpid())
	defer os.Remove(unfinished)
	compile := exec.CommandContext(ctx, "g++", append(args, "-o", unfinished)...)
	compile.Stdin = strings.NewReader(cholmodSource)
	if output, err := compile.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building the CHOLMOD + Spectra driver, which needs Debian's g++, libsuitesparse-dev, "+
			"libspectra-dev, libeigen3-dev and libopenblas-dev: %w\n%s", err, output)
	}
	return []string{program}, os.Rename(unfinished, program)
}

func findSciPy(ctx context.Context) (command []string, err error) {
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		if err = exec.CommandContext(ctx, python, "-c", "import scipy").Run(); err == nil {
			return []string{python, "-c", scipySource}, nil
		}
	}
	return nil, fmt.Errorf("no python3 can import scipy (Debian's python3-scipy): %w", err)
}

// environment gives a solver the thread count and otherwise its own defaults,
// so that OpenBLAS picks its kernels by the CPU. CHOLMOD's few OpenMP loops ask
// for four threads whatever the machine, and are faster on one.
func environment(threads int) []string {
	env := slices.DeleteFunc(os.Environ(), func(setting string) bool { return strings.HasPrefix(setting, "OPENBLAS_") })
	count := strconv.Itoa(threads)
	return append(env, "GOMAXPROCS="+count, "OPENBLAS_NUM_THREADS="+count, "OMP_THREAD_LIMIT=1", methodVariable+"=")
}

// run starts the solver in a process of its own and waits for it.
func (s solver) run(ctx context.Context, threads int, args ...string) (spent cost, err error) {
	var complaint bytes.Buffer
	process := exec.CommandContext(ctx, s.command[0], slices.Concat(s.command[1:], args)...)
	if s.ranks > 0 {
		threads = 1
		process.Cancel = func() error { return process.Process.Signal(syscall.SIGTERM) } // lets mpirun end its ranks
	}
	process.Env, process.Stderr = append(environment(threads), s.env...), &complaint
	output, err := process.Output()
	if err != nil {
		return spent, fmt.Errorf("%s: %w: %s", s.name, err, bytes.TrimSpace(complaint.Bytes()))
	}
	if err := json.Unmarshal(output, &spent); err != nil {
		return spent, fmt.Errorf("%s printed %q: %w", s.name, output, err)
	}
	return spent, nil
}
