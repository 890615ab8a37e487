package main

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/testenv"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/sparsemat"
)

// numbers returns the number behind each occurrence of the word.
func (c *client) numbers(out, word string) (found []float64) {
	c.tb.Helper()
	for _, match := range regexp.MustCompile(`\b`+word+` ([-+.0-9eE]+)`).FindAllStringSubmatch(out, -1) {
		number, err := strconv.ParseFloat(match[1], 64)
		c.must(err)
		found = append(found, number)
	}
	return found
}

// check compares the numbers behind a word with those wanted.
func (c *client) check(out, word string, want []float64, relative, absolute float64) {
	c.tb.Helper()
	got := c.numbers(out, word)
	if len(got) != len(want) {
		c.tb.Fatalf("want %d times a %s in:\n%s", len(want), word, out)
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= absolute+relative*want[i]) {
			c.tb.Errorf("%s %d is %.14g, want %.14g", word, i+1, got[i], want[i])
		}
	}
}

// checkExample knows the roots of the examples named lrevp in closed form.
func (c *client) checkExample(out string) {
	c.tb.Helper()
	var want []float64
	for j := 1.0; j <= 3; j++ {
		mu := 2 - 2*math.Cos(j*math.Pi/51)
		want = append(want, math.Sqrt(mu*(mu+1)))
	}
	c.check(out, "root", want, 1e-10, 0)
}

// checkComplexExample has the roots of SLEPc's example 55 for n = 24, from a dense solve.
func (c *client) checkComplexExample(out string) {
	c.tb.Helper()
	c.check(out, "root", []float64{2.1749538626, 2.2462577116, 2.3571922159}, 0, 1e-9)
}

func (c *client) grid(side int) (k, m *sparsemat.CSR) {
	k, err := gallery.GridK(2, side)
	c.must(err)
	m, err = gallery.GridM(2, side)
	c.must(err)
	return k, m
}

// gridRoots returns the lowest roots of the 2-D grid problem by a dense solve:
// with K = LLᵀ, their squares are the eigenvalues of LᵀML.
func (c *client) gridRoots(side, count int) []float64 {
	k, m := c.grid(side)
	var factor mat.Cholesky
	var product mat.Dense
	var solved mat.EigenSym
	if !factor.Factorize(mat.NewSymDense(side*side, k.Dense().RawMatrix().Data)) {
		c.tb.Fatal("K has no factor")
	}
	u := mat.DenseCopyOf(factor.RawU())
	product.Product(u, m.Dense(), u.T())
	if !solved.Factorize(mat.NewSymDense(side*side, product.RawMatrix().Data), false) {
		c.tb.Fatal("the dense solve failed")
	}
	roots := solved.Values(nil)[:count]
	for i, square := range roots {
		roots[i] = math.Sqrt(square)
	}
	return roots
}

// writeWater writes the molecule.bin that the programs named molecule read.
func (c *client) writeWater() {
	c.tb.Helper()
	var data []byte
	for _, name := range []string{"K", "M", "gaps", "dipole"} {
		m, err := loaders.Load(c.tb.Context(), testenv.Data(c.tb, "response/water/"+name+".npy"), nil)
		c.must(err)
		if rows, _ := m.Dims(); data == nil {
			data = binary.NativeEndian.AppendUint64(nil, uint64(rows))
		}
		data, err = binary.Append(data, binary.NativeEndian, mat.DenseCopyOf(m.T()).RawMatrix().Data)
		c.must(err)
	}
	c.must(os.WriteFile(filepath.Join(c.dir, "molecule.bin"), data, 0o644))
}

// checkWater compares six roots and their strengths with references.json.
func (c *client) checkWater(out string, rootTolerance, strengthTolerance float64) {
	c.tb.Helper()
	text, err := os.ReadFile(testenv.Data(c.tb, "references.json"))
	c.must(err)
	var references struct {
		Response struct {
			Water struct {
				Eigenvalues []float64
				Strengths   []float64 `json:"oscillator_strengths"`
			}
		}
	}
	c.must(json.Unmarshal(text, &references))
	water := references.Response.Water
	c.check(out, "root", water.Eigenvalues[:6], rootTolerance, 0)
	c.check(out, "strength", water.Strengths[:6], 0, strengthTolerance)
}
