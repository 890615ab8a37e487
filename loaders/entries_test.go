package loaders_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
	"github.com/istiefel/istiefel/sparsemat"
)

func needing(need loaders.Need, coordinates bool) readtest.Reader {
	return func(ctx context.Context, r io.Reader, limits loaders.Limits) (mat.Matrix, error) {
		return loaders.Load(ctx, "-", &loaders.Options{Stdin: r, Limits: limits, Need: need, Coordinates: coordinates})
	}
}

var symmetric = needing(loaders.SymmetricMatrix, false)

func openSymmetric(t *testing.T, file string) *loaders.File {
	t.Helper()
	f, err := loaders.Open(t.Context(), "-", &loaders.Options{Stdin: strings.NewReader(file), Need: loaders.SymmetricMatrix})
	if err != nil {
		t.Fatalf("%v in\n%.400s", err, file)
	}
	return &f
}

func TestEntries(t *testing.T) {
	for name, file := range map[string]string{
		"upper, in three rows": "1 1  4.0e+00\n1 2 -1.5e+00\n2 2  3.0e+00\n",
		"whole values":         "0 0 4\n1 0 -1.5\n1 1 3\n",
		"both":                 "1 1 4\n2 1 -1.5\n1 2 -1.5\n2 2 3\n",
		"zeros in the other":   "1 1 4\n2 1 0\n1 2 -1.5\n2 2 3\n",
		"summed":               "1 1 1\n1 1 3\n2 1 -1\n2 2 1\n2 1 -.5\n2 2 1\n\n# last\n2 2 1 # of 7",
		"pandas":               ",i,j,x\n0,1,1,1\n1,1,1,3\n2,2,1,-1\n3,2,2,1\n4,2,1,-.5\n5,2,2,1\n6,2,2,1\n",
		"Abaqus":               "*MATRIX INPUT, NAME=K\n-1,2, -1,2,  4.0e+00\n7,1, -1,2, -1.5e+00\n7,1, 7,1,  3.0e+00\n",
		"in an archive":        gzipped(tarred("job.sti", "1 1 4.0\n1 2 -1.5\n2 2 3.0\n")),
	} {
		symmetric.Gives(t, name, file, want)
	}
	const triangle = "1 1 4\n1 2 5\n1 3 6\n2 2 7\n"
	stdin("-").Gives(t, "no need", triangle, readtest.Rows{{1, 1, 4}, {1, 2, 5}, {1, 3, 6}, {2, 2, 7}})
	needing(loaders.SquareMatrix, false).Gives(t, "square", triangle, readtest.Rows{{4, 5, 6}, {0, 7, 0}, {0, 0, 0}})
	needing(loaders.AnyMatrix, true).Gives(t, "any shape", triangle, readtest.Rows{{4, 5, 6}, {0, 7, 0}})
	symmetric.Gives(t, "not symmetric", triangle+"2 1 9\n", readtest.Rows{{4, 5, 6}, {9, 7, 0}, {0, 0, 0}})
	symmetric.Gives(t, "no diagonal", "1 2 1\n2 3 1\n", readtest.Rows{{0, 1, 0}, {1, 0, 1}, {0, 1, 0}})
	symmetric.Gives(t, "twice, in three rows", "1 1 3\n1 1 -1\n2 2 1\n", readtest.Rows{{2, 0}, {0, 1}})
	symmetric.Gives(t, "one entry", "1 1 2.5\n", readtest.Rows{{2.5}})
}

func TestTablesStayTables(t *testing.T) {
	for name, rows := range map[string]readtest.Rows{
		"symmetric":            {{1, 1, 2}, {1, 2, 2}, {2, 2, 3}},
		"with a slip":          {{2, 1, 0}, {1, 2, 1}, {1, 1, 2}},
		"wide":                 {{1, 2, 3}, {4, 5, 6}},
		"wide, with zeros":     {{1, 0, 0}, {0, 1, 0}},
		"fractions":            slices.Repeat(readtest.Rows{{1, .5, 2}}, 9),
		"four columns":         slices.Repeat(readtest.Rows{{1, 1, 2, 3}}, 9),
		"no degree of freedom": slices.Repeat(readtest.Rows{{1, 0, 1, 0, 3}}, 9),
	} {
		symmetric.Gives(t, name, strings.NewReplacer("] [", "\n", "[[", "", "]]", "\n").Replace(fmt.Sprint(rows)), rows)
	}
	const either = "1 1 2.0\n1 2 2.0\n2 2 3.0\n"
	if f := openSymmetric(t, either); len(f.Warnings) != 1 || f.Format != "plain table" {
		t.Errorf("a table that could be a list: got %+v", f)
	}
	needing(loaders.SymmetricMatrix, true).Gives(t, "said to be a list", either, readtest.Rows{{2, 2}, {2, 3}})
	needing(loaders.SquareMatrix, false).Gives(t, "need not be symmetric", "1 1 4.0\n1 2 5.0\n2 2 3.0\n", readtest.Rows{{1, 1, 4}, {1, 2, 5}, {2, 2, 3}})
}

func TestEntriesRefused(t *testing.T) {
	const six = "1 1 1.5e+00\n2 2 1.5e+00\n3 3 1.5e+00\n4 4 1.5e+00\n5 5 1.5e+00\n6 6 1.5e+00\n"
	long := strings.Repeat("1 1 1.5\n", 40000)
	symmetric.Refuses(t, map[string]readtest.Refusal{
		"fractional index": {File: six + "2.5 1 1\n", Line: 7, Words: `"2.5" cannot be a row or column index`},
		"negative index":   {File: long + "1 -1 1\n", Line: 40001, Words: "index"},
		"huge index":       {File: six + "1 4000000000 1\n", Line: 7, Words: "index"},
		"far index":        {File: six + "1 400000000 1\n", Kind: loaders.ErrLimit, Words: "EmptyRows"},
		"abutting":         {File: six + "1 2-3\n", Line: 7, Words: "not a number"},
		"complex":          {File: six + "1 2 3 4\n", Line: 7, Words: "complex"},
		"NaN":              {File: six + "1 2 nan\n", Kind: linop.ErrNonFinite, Line: 7},
		"overflowing sum":  {File: six + "1 2 1e308\n1 2 1e308\n", Kind: linop.ErrNonFinite},
		"cut in a row":     {File: six + "7 7", Line: 7, Words: "truncated"},
		"cut in a value":   {File: six + "7 7 1.5e+0", Line: 7, Words: "truncated"},
		"size line":        {File: "6 6 6\n" + six, Line: 1, Words: "the size"},
		"wrong size line":  {File: "9 9 40\n" + six, Line: 1, Words: "the size"},
		"column numbers":   {File: "0,1,2\n" + strings.ReplaceAll(six, " ", ","), Line: 1, Words: "pandas"},
		"two matrices":     {File: six + six, Words: "two matrices"},
		"five digits":      {File: six + "1.0001e+05 1 2\n1.0001e+05 1 3\n", Words: "lost their last digits"},
		"scaled":           {File: "*Matrix Input, name=K, scale factor=2\n1,1, 1,1, 2.0\n", Kind: loaders.ErrUnsupported, Line: 1, Words: "SCALE FACTOR"},
		"Octave, twice":    {File: "# name: K\n# type: matrix\n" + long + "# name: M\n# type: matrix\n" + six, Kind: loaders.ErrUnsupported, Line: 40004, Words: "-v7"},
	})
	needing(loaders.AnyMatrix, true).Refuses(t, map[string]readtest.Refusal{
		"width": {File: "1 2\n", Line: 1, Words: "i j value"},
		"dof":   {File: "1,1,1,1,2.0\n1,0,1,1,2.0\n", Line: 2, Words: "degree of freedom"},
	})
	if _, err := symmetric(t.Context(), strings.NewReader(long), loaders.Limits{Entries: 99}); !errors.Is(err, loaders.ErrLimit) {
		t.Errorf("too many entries: got %v", err)
	}
}

// randomSymmetric has a full diagonal but for the rows in empty, which hold nothing.
func randomSymmetric(r *rand.Rand, n int, empty ...int) *mat.SymDense {
	s := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			if (i == j || r.IntN(3) == 0) && !slices.Contains(empty, i) && !slices.Contains(empty, j) {
				s.SetSym(i, j, r.NormFloat64()*math.Pow10(r.IntN(21)-10))
			}
		}
	}
	return s
}

// listOf writes s in a random order, with one triangle, both, or each pair on either side.
func listOf(r *rand.Rand, s *mat.SymDense, name func(int) string, sep string) string {
	var lines []string
	storage := r.IntN(4)
	add := func(i, j int) {
		lines = append(lines, fmt.Sprintf("%s%.17e\n", name(i)+sep+name(j)+sep, s.At(i, j)))
	}
	for i := range s.SymmetricDim() {
		for j := range i + 1 {
			switch {
			case s.At(i, j) == 0:
			case storage == 0 && i != j:
				add(i, j)
				add(j, i)
			case storage == 1, storage == 2 && r.IntN(2) == 0:
				add(j, i)
			default:
				add(i, j)
			}
		}
	}
	r.Shuffle(len(lines), func(a, b int) { lines[a], lines[b] = lines[b], lines[a] })
	return strings.Join(lines, "")
}

// TestRandomPairsOfLists leaves rows out of the second matrix, as a lumped mass does.
func TestRandomPairsOfLists(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 13))
		n, base, sep := 8+r.IntN(12), r.IntN(2), []string{" ", "\t", ",", ", ", ";", "   "}[r.IntN(6)]
		if seed%50 == 0 {
			n = 300 // several blocks
		}
		index := []string{"%.0f", "%.1f", "%.18e", "%15.7e"}[r.IntN(4)]
		name := func(i int) string { return fmt.Sprintf(index, float64(i+base)) }
		if seed%3 == 0 {
			name = func(i int) string { return fmt.Sprintf("%d%s%d", 10*(i/3)-25, sep, 1+2*(i%3)) }
		}
		matrices := []*mat.SymDense{randomSymmetric(r, n), randomSymmetric(r, n, r.IntN(2), r.IntN(n), n-1-r.IntN(2))}
		if r.IntN(2) == 0 {
			slices.Reverse(matrices)
		}
		a, b := openSymmetric(t, listOf(r, matrices[0], name, sep)), openSymmetric(t, listOf(r, matrices[1], name, sep))
		if err := loaders.Align(a, b); err != nil || !readtest.SameBits(a.Matrix, matrices[0], false) || !readtest.SameBits(b.Matrix, matrices[1], false) {
			t.Fatalf("seed %d: wrong matrices, error %v, notes %q and %q", seed, err, a.Notes, b.Notes)
		}
	}
}

func TestAlign(t *testing.T) {
	const fromZero = "0 0 1.0\n1 1 2.0\n2 2 3.0\n3 3 4.0\n"
	k, m, fixed := openSymmetric(t, fromZero), openSymmetric(t, "1 1 5.0\n2 2 6.0\n"), openSymmetric(t, market)
	for range 2 {
		if err := loaders.Align(k, m, fixed, m); err != nil {
			t.Fatal(err)
		}
	}
	if !mat.Equal(m.Matrix, mat.NewDiagDense(4, []float64{0, 5, 6, 0})) || !mat.Equal(fixed.Matrix, readtest.Dense(want)) {
		t.Errorf("got\n%v", mat.Formatted(m.Matrix))
	}
	if _, plain := m.Matrix.(*sparsemat.CSR); !plain || len(k.Notes) != 1 || len(m.Notes) != 2 || !strings.Contains(m.Notes[1], "numbering from 0") {
		t.Errorf("got a %T, and the notes %q and %q", m.Matrix, k.Notes, m.Notes)
	}
	err := loaders.Align(k, openSymmetric(t, "1 1 1.0\n2 2 2.0\n3 3 3.0\n4 4 4.0\n"))
	if e := (*loaders.Error)(nil); !errors.As(err, &e) || !errors.Is(err, loaders.ErrMalformed) || !strings.Contains(err.Error(), "count from 1") {
		t.Errorf("one from 0 and one from 1: got %v", err)
	}
}

// The norms are those of the data folder's README, or else from NumPy on the files' numbers.
func TestExports(t *testing.T) {
	for spec, want := range map[string]struct {
		rows, cols int
		norm       float64
	}{
		"calculix.sti":            {783, 783, 12014393094273.031},
		"abaqus_STIF1.mtx":        {14, 14, 25739157.1648},
		"abaqus_MASS1.mtx":        {14, 14, 88.3465428016},
		"csparse_bcsstk01":        {48, 48, 7521821564.357718},
		"slepc_speaker107k.petsc": {107, 107, 19201723.8388838},
		"well1850.rra":            {1850, 712, math.Sqrt(712)}, // Its columns have norm 1.
		"nastran_rd.op4:R1":       {5, 6, 4.235762515719654},
		"nastran_rd.op4:R2":       {10, 19, 0},
		"nastran_dmig.pch:IDENT":  {21, 21, math.Sqrt(21)},
		"nastran_dmig.pch:PATRN":  {21, 21, math.Sqrt(21 * 3311)}, // Column j holds j.
	} {
		m, err := loaders.Load(t.Context(), testenv.Data(t, "exports")+"/"+spec, &loaders.Options{Need: loaders.SymmetricMatrix})
		if err != nil {
			t.Error(err)
			continue
		}
		rows, cols := m.Dims()
		if norm := m.(*sparsemat.CSR).FrobeniusNorm(); rows != want.rows || cols != want.cols || math.Abs(norm-want.norm) > 1e-10*want.norm {
			t.Errorf("%s: got %d x %d of norm %v, want %v", spec, rows, cols, norm, want)
		}
	}
}

func FuzzEntries(f *testing.F) {
	symmetric.Fuzz(f, "1 1 4.0\n1 2 -1\n2 2 3.0\n", strings.Repeat("1.0e+00,2,3\n", 7)+"#\n0,0,1", strings.Repeat("-1,2, 3,1, 2.5\n", 8), ",i,j,x\n"+strings.Repeat("0,1,1,1\n", 7))
}
