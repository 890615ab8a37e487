package chart

import (
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/istiefel/istiefel/rgd"
)

// Convergence is the course of a solve.
type Convergence struct {
	// Title says how it ended.
	Title string
	// Iterates may be empty. A measure that is 0 is left out.
	Iterates []rgd.Progress
	// Tolerance is drawn as a line, unless it is 0.
	Tolerance float64
}

// mostMarkers is the number of iterates up to which each gets a dot.
const mostMarkers = 60

func (c Convergence) plot() (*plot.Plot, error) {
	p := newPanel(c.Title, "iteration", "")
	p.X.Tick.Marker, p.Y.Tick.Marker = roundTicks{whole: true}, roundTicks{whole: true, exponents: true}
	p.X.Min, p.X.Max = 0, 1
	if err := c.addCurve(p, "largest residual", blue, func(it rgd.Progress) float64 { return it.Residual }); err != nil {
		return nil, err
	}
	if err := c.addCurve(p, "gradient ratio", orange, func(it rgd.Progress) float64 { return it.GradientRatio }); err != nil {
		return nil, err
	}
	if err := c.addGoal(p); err != nil {
		return nil, err
	}
	if p.Y.Min > p.Y.Max { // Nothing has been drawn.
		p.Y.Min, p.Y.Max = 0, 0
	}
	// The room above is for the legend.
	p.Y.Min, p.Y.Max = math.Floor(p.Y.Min-0.2), math.Ceil(p.Y.Max+0.15*(p.Y.Max-p.Y.Min)+0.2)
	return p, nil
}

func (c Convergence) addGoal(p *plot.Plot) error {
	if c.Tolerance == 0 {
		return nil
	}
	level := math.Log10(c.Tolerance)
	goal, err := plotter.NewLine(plotter.XYs{{X: 0, Y: level}, {X: p.X.Max, Y: level}})
	if err != nil {
		return err
	}
	goal.Color, goal.Dashes = grey, []vg.Length{4, 3}
	p.Add(goal)
	p.Legend.Add("tolerance", goal)
	return nil
}

// addCurve draws the decimal logarithm of a measure, if any iterate has it.
func (c Convergence) addCurve(p *plot.Plot, name string, tint color.Color, measure func(rgd.Progress) float64) error {
	var points plotter.XYs
	for _, it := range c.Iterates {
		if y := math.Log10(measure(it)); !math.IsNaN(y - y) {
			points = append(points, plotter.XY{X: float64(it.Iteration), Y: y})
		}
	}
	if len(points) == 0 {
		return nil
	}
	line, dots, err := plotter.NewLinePoints(points)
	if err != nil {
		return err
	}
	line.Color, line.Width = tint, 1.5
	p.Add(line)
	p.Legend.Add(name, line)
	if len(points) <= mostMarkers {
		dots.Color, dots.Shape, dots.Radius = tint, draw.CircleGlyph{}, 2.2
		p.Add(dots)
	}
	return nil
}
