package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/sparsemat"
)

// TestMain lets the test binary stand in for istiefel's driver.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == solveWord {
		main()
		return
	}
	os.Exit(m.Run())
}

// laplacians has K = M, so that its roots are the Laplacian's eigenvalues.
func laplacians(side int) problem {
	p := problem{name: "laplacians", model: fromGallery(lrevp, fmt.Sprint("tridiag:", side), fmt.Sprint("tridiag:", side)), count: 8, peers: []string{cholmod, scipy}}
	for j := 1; j <= p.count; j++ {
		p.want = append(p.want, 2-2*math.Cos(float64(j)*math.Pi/float64(side+1)))
	}
	return p
}

// smallProblems has one problem of each sort. The solids' roots are known only from istiefel.
func smallProblems() []problem {
	return []problem{
		laplacians(100),
		{name: "cube", model: laplacianPencil(8), count: 4, want: laplacianRoots(8, 4), peers: []string{slepc}},
		{name: "line", model: fromGallery(pencil, "tridiag:100", "identity:100"), count: 8, want: laplacians(100).want, peers: []string{cholmod}},
		{name: "clamped", model: clampedSolid(7, 4, 2), count: 5, peers: []string{cholmod, slepc}},
		{name: "free", model: freeSolid(8, 4, 3), count: 10, peers: []string{cholmod}},
		{name: "condensate", model: condensate(8), count: 3},
	}
}

func TestEachSolverFindsKnownRoots(t *testing.T) {
	for peer, need := range map[string]func(*testing.T){
		"none": func(*testing.T) {},
		scipy:  func(t *testing.T) { testenv.Python(t, "scipy") },
		slepc: func(t *testing.T) {
			if testing.Short() {
				t.Skip("starts MPI")
			}
			if _, err := findSLEPc(t.Context()); err != nil {
				testenv.Missing(t, err.Error())
			}
		},
		cholmod: func(t *testing.T) {
			if testing.Short() {
				t.Skip("compiles C++")
			}
			testenv.Tool(t, "g++")
			for _, header := range []string{"/usr/include/Spectra", "/usr/include/suitesparse"} {
				if _, err := os.Stat(header); err != nil {
					testenv.Missing(t, err.Error())
				}
			}
		},
	} {
		t.Run(peer, func(t *testing.T) {
			need(t)
			solvers, err := findSolvers(t.Context(), []string{peer}, smallProblems(), defaultCache())
			if err != nil {
				t.Fatal(err)
			}
			for _, p := range smallProblems() {
				if peer == "none" || slices.Contains(p.peers, peer) {
					checkRace(t, p, solvers)
				}
			}
		})
	}
}

func checkRace(t *testing.T, p problem, solvers []solver) {
	t.Helper()
	p.rtol, p.rounds = 1e-9, 1
	r := newRace(p, solvers, []int{1})
	if err := r.run(t.Context(), t.TempDir()); err != nil {
		t.Fatalf("%s: %v", p.name, err)
	}
	if err := r.disagreement(); err != nil || len(r.entries) != len(solvers) {
		t.Errorf("%s: %d entries: %v", p.name, len(r.entries), err)
	}
	for _, e := range r.entries {
		bound := 1e-8
		if e.name == slepc {
			bound = 1e-7 // it divides by |λ|·√(xᵀMx), not by |λ|·‖Mx‖
		}
		if !(e.residual <= bound && e.time() > 0) {
			t.Errorf("%s: %s has the residual %g after %g s", p.name, e.name, e.residual, e.time())
		}
	}
}

// The nodes must be in the matrix's order, or SLEPc would get false rigid-body modes.
func TestNodesGiveARigidRotation(t *testing.T) {
	s := clampedSolid(3, 2, 4)
	k, _, err := s.load(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	var rotation []float64 // about the axis (1, 2, 3)
	for p := range slices.Chunk(s.nodes(), 3) {
		rotation = append(rotation, 2*p[2]-3*p[1], 3*p[0]-p[2], p[1]-2*p[0])
	}
	var force mat.VecDense
	force.MulVec(k, mat.NewVecDense(len(rotation), rotation))
	if away := force.SliceVec(3*3*5, force.Len()); mat.Norm(away, 2) > 1e-12 {
		t.Errorf("a force of %g away from the clamp", mat.Norm(away, 2))
	}
}

func TestZeroModesAreMeasuredByTheMatrix(t *testing.T) {
	k, _ := sparsemat.FromMatrix(mat.NewDiagDense(2, []float64{0, 4}))
	m, _ := sparsemat.FromMatrix(mat.NewDiagDense(2, []float64{2, 2}))
	answer := filepath.Join(t.TempDir(), "answer")
	for _, value := range []float64{0, -1e-12, 1e-3} {
		p := problem{model: model{kind: pencil, zeroModes: 1}, count: 2, rtol: 1e-9}
		r := newRace(p, []solver{{name: ours}}, []int{1})
		e := r.entries[0]
		if err := errors.Join(writeAnswer(answer, []float64{value, 2}, mat.NewDense(2, 2, []float64{8, 0, 0, 3})), r.check(e, k, m, answer)); err != nil {
			t.Fatal(err)
		}
		want := math.Abs(value) / 2
		if !(math.Abs(e.residual-want) <= 1e-15*want) || e.deviation != want || (r.disagreement() == nil) != (value < 1e-9) {
			t.Errorf("value %g: residual %g, deviation %g, %v", value, e.residual, e.deviation, r.disagreement())
		}
	}
}

func TestWrongAnswersShow(t *testing.T) {
	identity, _ := gallery.Identity(1)
	answer := filepath.Join(t.TempDir(), "answer")
	for value, residual := range map[float64]float64{1: 0, 2: 0.5, math.Inf(1): math.NaN()} {
		r := newRace(problem{model: model{kind: lrevp}, count: 1, want: []float64{1}, rtol: 1e-9}, []solver{{name: ours}}, []int{1})
		if err := writeAnswer(answer, []float64{value}, mat.NewDense(2, 1, []float64{3, 3})); err != nil {
			t.Fatal(err)
		}
		e := r.entries[0]
		if err := r.check(e, identity, identity, answer); err != nil {
			t.Fatal(err)
		}
		if slices.Compare([]float64{e.residual}, []float64{residual}) != 0 || (r.disagreement() == nil) != (value == 1) {
			t.Errorf("value %g: residual %g, %v", value, e.residual, r.disagreement())
		}
		if _, _, _, err := readAnswer(answer, lrevp, 2, 1); err == nil {
			t.Error("a short answer was read")
		}
	}
}

func TestTargetsUseThePeersBestThreadCount(t *testing.T) {
	timed := func(p problem, seconds ...float64) *race {
		p.peers = []string{cholmod}
		r := newRace(p, []solver{{name: ours}, {name: cholmod}}, []int{1, 2})
		for i, e := range r.entries {
			e.seconds, e.peaks = []float64{100, seconds[i], 0}, []float64{float64(i + 1)}
		}
		return r
	}
	var out strings.Builder
	named := func(name string) problem {
		found, err := chooseProblems([]string{name})
		if err != nil || len(found) != 1 {
			t.Fatalf("%d cases are named %s: %v", len(found), name, err)
		}
		return found[0]
	}
	printTargets(&out, []*race{
		timed(problem{name: "a", group: references, twoThreads: noSlower}, 1, 2, 1, 9), timed(problem{name: "b", group: references}, 2, 1, 9, 8),
		timed(named("grid3d-64"), 3, 1, 2, 8), timed(named("solid-100"), 3, 1, 4, 8), timed(named("plate-8"), 1, 1, 1, 1),
		timed(named("grid3d-47"), 1, 1, 1, 1), timed(named("grid3d-101"), 1, 16, 1, 1),
	})
	if strings.Contains(out.String(), "plate") || strings.Contains(out.String(), "solid-100: peak") {
		t.Errorf("a target that no case sets is in\n%s", &out)
	}
	for _, want := range []string{
		"2 other reference cases: geometric mean of time over CHOLMOD + Spectra's | 0.5 | 1 | met",
		"grid3d-64: time over CHOLMOD + Spectra's | 0.5 | 0.25 | **missed**",
		"grid3d-64: peak RSS over CHOLMOD + Spectra's | 0.667 | 0.5 | **missed**",
		"solid-100: time over CHOLMOD + Spectra's | 0.25 | 0.3 | met",
		"grid3d-101: time over grid3d-47's | 16 | 15 | **missed**",
		"a: time on two threads over one | 2 | 1 | **missed**",
		"grid3d-64: time on two threads over one | 0.333 | 0.667 | met",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
}

func TestProfileOfAKeptCase(t *testing.T) {
	folder := t.TempDir()
	if err := run(t.Context(), append(strings.Fields("-cases grid2d-30 -peers none -threads 1 -reps 1 -keep"), folder), io.Discard); err != nil {
		t.Fatal(err)
	}
	t.Chdir(filepath.Join(folder, "grid2d-30"))
	self, err := findSolvers(t.Context(), nil, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv(profileVariable, "cpu.prof")
	if _, err := self[0].run(t.Context(), 1, "lrevp", "K", "M", "2", "answer"); err != nil {
		t.Fatal(err)
	}
	if info, err := os.Stat("cpu.prof"); err != nil || info.Size() == 0 {
		t.Errorf("no profile: %v", err)
	}
}

func TestCommandLine(t *testing.T) {
	var out strings.Builder
	err := run(t.Context(), strings.Fields("-cases quick -peers none -threads 2,1 -reps 1"), &out)
	if err != nil || strings.Count(out.String(), "| grid2d-30 | istiefel |") != 2 {
		t.Errorf("%v\n%s", err, &out)
	}
	t.Setenv("ISTIEFEL_DATA", "")
	for args, want := range map[string]string{
		"-cases references": "ISTIEFEL_DATA", "-cases quick -peers arpack": "arpack", "-threads 0": "-threads", "-reps -1": "-reps",
		"-cases bcsstk21-100 -peers none": "ISTIEFEL_DATA", "-cases solid": "solid-10", "solve K M 1 answer": "usage",
	} {
		if err := run(t.Context(), strings.Fields(args), &out); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", args, err)
		}
	}
}
