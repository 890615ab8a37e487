package problem

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/istiefel/istiefel/internal/kernel"
)

const (
	// RoundingCurvature is the relative curvature that rounding alone can give a null vector.
	RoundingCurvature = 2e-14
	// DiagonalShare of an operator's norm stands in for a diagonal that is not known.
	// A Laplacian's diagonal is a half of its norm, and a stiffness matrix's less.
	DiagonalShare = 0.25
)

// Flat is a direction along which a side's operator H is not clearly positive: the
// sign of a zero mode, an instability, or a shift that is not definite. It is an
// error only in order to get from where it is met to the end of the search.
type Flat struct {
	Side int
	// Direction holds the local rows of a unit vector x, and Curvature is xᵀHx.
	Direction []float64
	Curvature float64
	// Relative is Curvature over xᵀdiag(H)x, so that a matrix is not called singular
	// for being badly scaled.
	Relative float64
}

func (f *Flat) Error() string {
	return fmt.Sprintf("an operator is not positive definite: its curvature along one direction is %.3g", f.Curvature)
}

// terms returns xᵀdiag(H)x, the size of the terms that make up xᵀHx, for each of
// side s's columns x, whose xᵀx are given.
func (p *Problem) terms(s int, x kernel.Block, squares []float64) ([]float64, error) {
	side := &p.Sides[s]
	if side.Diagonal != nil {
		return p.WeightedSquares(side.Diagonal, x)
	}
	return floats.ScaleTo(make([]float64, len(squares)), DiagonalShare*side.Norm, squares), nil
}

// CheckCurvature returns the flattest of side s's columns x as a *Flat error, if
// its relative curvature is at most limit. energies and squares hold the columns'
// xᵀHx and xᵀx.
func (p *Problem) CheckCurvature(s int, limit float64, x kernel.Block, energies, squares []float64) error {
	// The norm bounds the diagonal, which spares most columns a closer look.
	suspect := false
	for j, square := range squares {
		suspect = suspect || square > 0 && energies[j] <= limit*p.Sides[s].Norm*square
	}
	if !suspect {
		return nil
	}
	terms, err := p.terms(s, x, squares)
	if err != nil {
		return err
	}
	flattest, least := -1, math.Inf(1)
	for j, square := range squares {
		relative := energies[j] / max(terms[j], math.SmallestNonzeroFloat64)
		if square > 0 && relative <= limit && relative < least {
			flattest, least = j, relative
		}
	}
	if flattest < 0 {
		return nil
	}
	direction := Picked(x, []int{flattest}).Data
	floats.Scale(1/math.Sqrt(squares[flattest]), direction)
	return &Flat{Side: s, Direction: direction, Curvature: energies[flattest] / squares[flattest], Relative: least}
}
