package plan

import "github.com/istiefel/istiefel/rgd"

// The estimates count blocks of n rows, and the small matrices. bench/footprint compares them
// with the peak memory of whole solves.
const (
	// PCG holds pcgBlocks for each side, as wide as a step.
	pcgBlocks = 3
	// Diagonals, weights and the like take singleColumns for each side.
	singleColumns = 4
	// The projected problem takes smallSquares matrices of the basis's order for each side.
	smallSquares = 14
	// With gaps a search ends at about gapColumns for each root and leastGapColumns more,
	// which may be well short of its capacity.
	gapColumns, leastGapColumns = 5, 32
	// A run of package rgd holds up to runBlocks of the size of X, and runSquares of order k. An
	// eigenproblem adds ritzBlocks for its Ritz pairs.
	runBlocks, runSquares, ritzBlocks = 13, 30, 9
	// In least squares, GX - B and the product with GᵀG take imageBlocks of B's size. Diagonals,
	// and the random vectors that measure G and A, take setupColumns.
	imageBlocks, setupColumns = 2, 16
)

// Bytes estimates the memory of a search, beside its operators and preconditioners.
func (r Request) Bytes() float64 {
	p, err := New(r)
	if err != nil {
		return 0
	}
	k, basis := r.Roots, min(p.Capacity, r.Rows)
	// A block has its products, and a pencil's with A too.
	withProducts := r.Sides + 2
	columns := r.Sides*(k+singleColumns) + withProducts*p.Window + p.Test
	if r.Sides == 1 {
		columns += k // A·X, for the result's feasibility
	}
	if r.Method == rgd.Newton { // X and A·X, and PCG's solutions, residuals and directions
		columns += (2 + 3*r.Sides) * p.Window
	}
	switch r.Regime {
	case Dear:
		if r.Gaps {
			basis = min(basis, gapColumns*k+leastGapColumns)
		}
		columns += withProducts * (roundUp(basis, lanes) + p.Start + p.Window + 3*p.Test)
	case Cheap:
		columns += r.Sides * (roundUp(basis, lanes) + (pcgBlocks+1)*p.Window)
	case Factored:
		columns += r.Sides*roundUp(basis, lanes) + 2*p.Front
	}
	return 8 * (float64(columns)*float64(r.Rows) + float64(r.Sides*smallSquares)*float64(basis)*float64(basis))
}

// PaperBytes is Bytes for the paper's method, each of whose iterates a search measures.
func (r Request) PaperBytes() float64 {
	n, k := float64(r.Sides*r.Rows), float64(r.Roots)
	return 8 * (n*((runBlocks+ritzBlocks)*k+singleColumns+2*lanes) + runSquares*k*k)
}

// LeastSquaresBytes estimates the memory of lsq for an X of the given size and a G with the given
// number of rows, beside the operators and the preconditioner. The methods differ by one block at most.
func LeastSquaresBytes(rows, cols, equations int) float64 {
	n, k := float64(rows), float64(cols)
	return 8 * (n*(runBlocks*k+setupColumns) + imageBlocks*float64(equations)*k + runSquares*k*k)
}
