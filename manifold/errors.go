package manifold

import "fmt"

// EmptyError reports that A has too few eigenvalues of one sign for XᵀAX = J to
// have a solution, or that a search for them gave up.
type EmptyError struct {
	// Negative reports that the sign in question is the negative one.
	Negative bool
	// Found eigenvalues of that sign were found, and J asks for Needed.
	Found, Needed int
	// Certain reports that A has no more than were found. Either conjugate
	// gradients solved a random system without meeting one, which overlooks an
	// eigenvalue with a probability of about 1e-9, or A is small or stored dense and
	// all eigenvalues were computed. Otherwise A is singular to rounding, or there may
	// be more, too small against the rest to be found within Start's limit on products.
	Certain bool
}

// Error says what A lacks, and how sure that is.
func (e *EmptyError) Error() string {
	sign := "positive"
	if e.Negative {
		sign = "negative"
	}
	count := fmt.Sprintf("only %d %s eigenvalues", e.Found, sign)
	switch e.Found {
	case 0:
		count = "no " + sign + " eigenvalue"
	case 1:
		count = "only 1 " + sign + " eigenvalue"
	}
	if e.Certain {
		return fmt.Sprintf("the manifold is empty: A has %s, but J needs %d", count, e.Needed)
	}
	return fmt.Sprintf("the manifold seems to be empty: a search gave up having found %s of A, but J needs %d; "+
		"if A is nonsingular and has that many, give a feasible start", count, e.Needed)
}
