package input

// Need is what the caller knows of a matrix before it is read.
type Need int

// The needs, from the weakest to the strongest.
const (
	AnyMatrix Need = iota
	SquareMatrix
	SymmetricMatrix
)

// Request decides how plain text is read, which does not say what it holds.
type Request struct {
	Need Need
	// Coordinates says that the rows are entries, whatever the table's shape.
	Coordinates bool
}
