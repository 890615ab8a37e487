package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/testenv"
)

func TestExportedModels(t *testing.T) {
	t.Chdir(testenv.Data(t, "exports"))
	r := ask(t, 0, "pencil calculix.sti calculix.mas --pos 8")
	near(t, r.Eigenvalues[6:], 1e-8, 247532.795, 497882.488)
	contains(t, strings.Join(r.Notes, "\n"), "calculix.mas: ", "counted from 1", "upper triangle")
	r = ask(t, 0, "pencil csparse_bcsstk01 gallery:identity:48 --pos 1")
	near(t, r.Eigenvalues, 1e-8, 3417.26756)
	contains(t, r.Notes[0], "counted from 0", "lower triangle")
	near(t, []float64{ask(t, 0, "info abaqus_STIF1.mtx --coordinates").FrobeniusNorm}, 1e-11, 25739157.1648)
}

func TestListsOfEntries(t *testing.T) {
	inFolder(t, map[string]string{
		// Three springs in a row from a wall, with mass only on the middle unknown.
		"k": "0 0 2.;0 1 -1.;1 1 2.;1 2 -1.;2 2 1.", "m": "1 1 0.25",
		"k.mtx": "5,1, 5,1, 2.;5,3, 5,1, -1.;5,3, 5,3, 2.;9,1, 5,3, -1.;9,1, 9,1, 1.;9,1, 5,1, 0.", "m.mtx": "5,3, 5,3, 0.25",
		"km.pch": "DMIG,K,0,6,1;DMIG,M,0,6,1;DMIG,K,1,1,,1,1,2.;,2,1,-1.;DMIG,K,2,1,,2,1,2.;,3,1,-1.;DMIG,K,3,1,,3,1,1.;DMIG,M,2,1,,2,1,.25",
		"e":      "1 1 1.;1 2 1.;2 2 1.;2 2 0.", "numbered": "1 2.5 0;2 0 2.5",
	})
	for _, files := range []string{"k m", "k.mtx m.mtx", "km.pch:K km.pch:M"} {
		r := ask(t, 0, "pencil --pos 1 "+files)
		near(t, r.Eigenvalues, 1e-10, 2)
		contains(t, strings.Join(r.Notes, "\n"), "read as", "enlarged with zeros from 1 x 1 to 3 x 3")
	}
	// A coupling is not mirrored: the roots are the reciprocals of its singular values.
	near(t, ask(t, 0, "lrevp gallery:identity:2 gallery:identity:2 --coupling e -k 2").Eigenvalues, 1e-10, 1/math.Phi, math.Phi)

	if r := ask(t, 0, "info k"); r.Rows != 5 || r.Cols != 3 || !strings.Contains(r.Notes[0], "--coordinates") {
		t.Errorf("a table: got %+v", r)
	}
	if r := ask(t, 0, "info k --coordinates=general"); r.Rows != 3 || r.Nonzeros != 5 || r.Symmetric {
		t.Errorf("as it stands: got %+v", r)
	}
	contains(t, invoke(t, 0, "convert --coordinates k k.npy").stderr, "note: k: ", "upper triangle")
	if !mat.Equal(readMatrix(t, "k.npy"), mat.NewDense(3, 3, []float64{2, -1, 0, -1, 2, -1, 0, -1, 1})) {
		t.Error("the converted matrix is wrong")
	}
	for line, words := range map[string]string{
		"pencil k.npy m --pos 1":                 "a zero on the diagonal",
		"pencil numbered numbered --pos 1":       "row numbers",
		"lsq k.mtx k --constraint k.npy --pos 3": "--coordinates=general",
		"info k --coordinates=upper":             "symmetric or general",
	} {
		contains(t, ask(t, 2, line).Error, words)
	}
}

func TestLabelsBesideVectors(t *testing.T) {
	const n = 6
	table := func(row func(i int) string) (text string) {
		for i := range n {
			text += row(i) + ";"
		}
		return text
	}
	xyz := func(i int) string { return fmt.Sprintf("%d.25 -0.5 0.%d", i, i+1) }
	inFolder(t, map[string]string{
		"plain":    table(xyz),
		"from0":    table(func(i int) string { return fmt.Sprint(i, " ", xyz(i)) }),
		"from1":    table(func(i int) string { return fmt.Sprintf("%.6e %s", float64(i+1), xyz(i)) }),
		"last":     table(func(i int) string { return fmt.Sprint(xyz(i), " ", i+1) }),
		"pairs":    table(func(i int) string { return fmt.Sprint(1+i/3, 3+i%3, " ", xyz(i)) }),
		"pairsz":   table(func(i int) string { return fmt.Sprint(1+i/3, 3+i%3, 0.5) }),
		"z":        table(func(i int) string { return fmt.Sprint(i+1, 0.5) }),
		"energies": table(func(i int) string { return "0.5 " + xyz(i) }),
		"headed":   "1 2 3;" + table(xyz),
	})
	solve := tridiagPair(n, 2)
	want := ask(t, 0, solve+"--dipole plain").Strengths
	for _, file := range []string{"from0", "from1"} {
		r := ask(t, 0, solve+"--dipole "+file)
		near(t, r.Strengths, 1e-12, want...)
		contains(t, r.Notes[0], file, "row numbers")
	}
	near(t, ask(t, 0, solve+"--gaps z").Eigenvalues, 1e-8, tridiagRoots(n, 2)...)
	contains(t, ask(t, 0, solve+"--dipole energies").Notes[0], "4 columns count as directions")
	contains(t, ask(t, 0, tridiagPair(5, 2)+"--dipole plain --leading 4").Notes[0], "6 entries")
	contains(t, ask(t, 0, solve+"--near-null z").Notes[0], "row numbers")
	for _, flags := range []string{"--dipole last", "--dipole pairs", "--dipole pairsz", "--dipole z", "--dipole headed --leading 4"} {
		contains(t, ask(t, 2, solve+flags).Error, "numbers")
	}
	contains(t, ask(t, 2, "pencil gallery:tridiag:6 gallery:identity:6 --pos 1 --constraints z").Error, "row numbers")
	invoke(t, 0, "convert z z.npy")
	invoke(t, 0, solve+"--dipole z.npy")
}
