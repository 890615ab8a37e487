// Package projection solves a problem's projection onto a basis: it finds the Ritz
// pairs, moves the iterate to them, and measures their residuals.
//
// The basis is H-orthonormal, so all that is left of the problem is the coupling C in
// its coordinates. A Ritz value θ is an eigenvalue of C for a pencil, and a singular
// value for the LREVP. It stands for the root λ = shift + 1/θ, so the wanted θ are the
// extreme ones, and a root's type is the sign of θ.
package projection

import (
	"github.com/istiefel/istiefel/eigen/internal/problem"
	"github.com/istiefel/istiefel/internal/kernel"
)

// Place names a Ritz pair: the Rank-th, counted from 0, of the type Sign, which is ±1.
type Place struct {
	Sign float64
	Rank int
}

// Pairs are Ritz pairs.
type Pairs struct {
	// Theta holds the Ritz values, and 0 where the basis has no such pair.
	Theta []float64
	// Coordinates holds each side's orthonormal Ritz vectors as columns.
	Coordinates []kernel.Block
	// Locked is the number of leading pairs that are the basis's own first columns: see PairsBeyond.
	Locked int
}

// Projection is the small problem of one kind of eigenproblem. Its methods take the coupling.
type Projection interface {
	// Pairs returns the Ritz pairs at the given places, of which the first wanted
	// are accurate enough for residuals of the given tolerance.
	Pairs(coupling kernel.Block, places []Place, wanted int, tolerance float64) (Pairs, error)
	// Image returns A·x in coordinates, where x holds the sides' one above the other.
	Image(coupling, x kernel.Block) kernel.Block
}

// Of returns the projection of p's kind.
func Of(p *problem.Problem) Projection {
	if len(p.Sides) == 1 {
		return pencil{}
	}
	return response{mayLackRank: p.Sides[0].Coupling != nil}
}

// signless is the share of the largest |θ| below which a Ritz value is its rounding error.
const signless = 32 * problem.Epsilon
