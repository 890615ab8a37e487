package chart

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
)

// Spectrum is a list of transitions.
type Spectrum struct {
	// Unit is that of the energies and the width, or empty if it is not known.
	Unit string
	// Width is the lines' full width at half height. The default follows from the energies.
	Width float64
	// Energies ascend, and there is at least one. Strengths has one for each.
	Energies, Strengths []float64
}

const (
	// sameEnergy is the relative distance within which roots form one line.
	sameEnergy = 1e-6
	// darkest is the least height of the axis, so that rounding errors in the
	// strengths of forbidden transitions do not look like a spectrum.
	darkest = 1e-4
	// The curve has so many even steps. Lines that get fewer than stepsPerWidth from
	// those have more around them, as far as reach widths, where a Gaussian is 1e-11.
	samples, stepsPerWidth, reach = 600, 8, 3
)

// lines returns the transitions, with the strengths of a multiple root summed.
func (s *Spectrum) lines() (lines plotter.XYs) {
	for i, energy := range s.Energies {
		if last := len(lines) - 1; last >= 0 && energy-lines[last].X <= sameEnergy*math.Abs(energy) {
			lines[last].Y += s.Strengths[i]
		} else {
			lines = append(lines, plotter.XY{X: energy, Y: s.Strengths[i]})
		}
	}
	return lines
}

// broadened returns the sum of Gaussians as high as the lines, of full width fwhm at half height.
func broadened(lines plotter.XYs, fwhm float64) plotter.XYs {
	lo, hi := lines[0].X-reach*fwhm, lines[len(lines)-1].X+reach*fwhm
	if lines[0].X >= 0 {
		lo = max(lo, 0)
	}
	curve := make(plotter.XYs, samples+1)
	for i := range curve {
		curve[i].X = lo + (hi-lo)*float64(i)/samples
	}
	if step := fwhm / stepsPerWidth; step < (hi-lo)/samples {
		for _, line := range lines {
			for i := -reach * stepsPerWidth; i <= reach*stepsPerWidth; i++ {
				curve = append(curve, plotter.XY{X: max(lo, line.X+float64(i)*step)})
			}
		}
		slices.SortFunc(curve, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
	}
	for i := range curve {
		for _, line := range lines {
			distance := 2 * (curve[i].X - line.X) / fwhm
			curve[i].Y += line.Y * math.Exp2(-distance*distance)
		}
	}
	return curve
}

func (s *Spectrum) plot() (*plot.Plot, error) {
	lines := s.lines()
	highest := lines[len(lines)-1].X
	fwhm := cmp.Or(s.Width, max((highest-lines[0].X)/25, math.Abs(highest)/200), 0.1)
	axis := "excitation energy"
	if s.Unit != "" {
		axis += " (" + s.Unit + ")"
	}
	p := newPanel("absorption spectrum", axis, "oscillator strength")
	curve, err := plotter.NewLine(broadened(lines, fwhm))
	if err != nil {
		return nil, err
	}
	curve.Color, curve.FillColor = blue, pale
	p.Add(curve)
	for _, line := range lines {
		stick, err := plotter.NewLine(plotter.XYs{{X: line.X}, line})
		if err != nil {
			return nil, err
		}
		stick.Color, stick.Width = orange, 1.5
		p.Add(stick)
	}
	tips, err := plotter.NewScatter(lines)
	if err != nil {
		return nil, err
	}
	tips.Color, tips.Shape, tips.Radius = orange, draw.CircleGlyph{}, 2.2
	p.Add(tips)
	p.Legend.Add("roots (multiple ones summed)", tips)
	p.Legend.Add(strings.TrimSpace(fmt.Sprintf("Gaussians of full width %.3g %s", fwhm, s.Unit)), curve)
	// The room above is for the legend. A negative root has a negative strength.
	p.Y.Min, p.Y.Max = min(p.Y.Min, 0), 1.25*max(p.Y.Max, darkest)
	return p, nil
}
