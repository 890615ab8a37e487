package chart

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"

	"github.com/istiefel/istiefel/rgd"
)

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		ticks  roundTicks
		lo, hi float64
		want   string
	}{
		{roundTicks{whole: true}, 0, 1, "0 1"},
		{roundTicks{whole: true}, 0, 43, "0 5 10 15 20 25 30 35 40"},
		{roundTicks{}, 0.05, 0.75, "0.1 0.2 0.3 0.4 0.5 0.6 0.7"},
		{roundTicks{whole: true, exponents: true}, -11, 1, "1e-10 1e-8 1e-6 1e-4 1e-2 1e0"},
	} {
		var labels []string
		for _, tick := range c.ticks.Ticks(c.lo, c.hi) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("from %g to %g: got %s, want %s", c.lo, c.hi, got, c.want)
		}
	}
}

func TestMultipleRootsFormOneLine(t *testing.T) {
	s := Spectrum{Energies: []float64{2, 2 + 1e-9, 3}, Strengths: []float64{0.25, 0.5, 1}}
	if got := s.lines(); !slices.Equal(got, plotter.XYs{{X: 2, Y: 0.75}, {X: 3, Y: 1}}) {
		t.Errorf("got %v", got)
	}
	curve := broadened(plotter.XYs{{X: 10, Y: 4}}, 1)
	if top, half := curve[samples/2], curve[samples*7/12]; top.Y != 4 || math.Abs(half.X-10.5)+math.Abs(half.Y-2) > 1e-12 {
		t.Errorf("the top is %v, and half a width on it is %v", top, half)
	}
}

func TestNarrowLinesKeepTheirHeight(t *testing.T) {
	lines := plotter.XYs{{X: -1, Y: -2}, {X: 0.123456, Y: 3}, {X: 10, Y: 1}}
	curve := broadened(lines, 1e-5)
	for _, line := range lines {
		if !slices.Contains(curve, line) {
			t.Errorf("the curve misses the top of %v", line)
		}
	}
}

func TestValuesThatHaveNoLogarithm(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plot.svg")
	iterates := []rgd.Progress{{Residual: math.Inf(1)}, {Iteration: 1, Residual: math.NaN(), GradientRatio: 1e-300}, {Iteration: 2}}
	if err := Save(path, Convergence{Iterates: iterates, Tolerance: 1e-8}, &Spectrum{Energies: []float64{0}, Strengths: []float64{0}}); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(path)
	if svg := string(text); err != nil || strings.Contains(svg, "NaN") || strings.Contains(svg, "residual") || !strings.Contains(svg, "gradient ratio") {
		t.Errorf("error %v, or the wrong curves", err)
	}
}
