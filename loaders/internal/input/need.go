package input

// Need is what the caller knows of a matrix before it is read.
type Need int

// The needs, from the weakest to the strongest.
const (
	AnyMatrix Need = iota
	SquareMatrix
	SymmetricMatrix
)

// Request is what the caller asks for. It decides how plain text is read, which does not say what it holds.
type Request struct {
	Need Need
	// Coordinates says that the rows are entries, whatever the table's shape.
	Coordinates bool
	// Complex says that the caller takes an imaginary part.
	Complex bool
}

// Parts returns the number of parts of real or complex data, or refuses complex data that were not asked for.
func (r Request) Parts(isComplex bool) (int, error) {
	switch {
	case !isComplex:
		return 1, nil
	case !r.Complex:
		return 0, Unsupported("these are complex data, and a real matrix is needed: read them with loaders.LoadComplex or, if the imaginary part is zero, save the real part")
	}
	return 2, nil
}
