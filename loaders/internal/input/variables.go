package input

import (
	"fmt"
	"path"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Variable is one of the things that a file with several holds.
type Variable struct {
	// Name is what follows the colon in FILE:variable.
	Name string
	// Description gives its size and kind, as "3 x 5 sparse" or "text".
	Description string
}

// Contents is what was read from a file.
type Contents struct {
	// Matrix is a *sparsemat.CSR or a *mat.Dense, or an *assemble.Complex of two.
	Matrix mat.Matrix
	// Variable is its name, if the format has variables.
	Variable string
	// Variables lists the file's variables.
	Variables []Variable
}

// VariableError reports that the user must name one of a file's variables.
type VariableError struct {
	// Name is the name that was asked for, which may be empty.
	Name string
	// Matches is the number of variables that fit it: 0, or more than 1.
	Matches int
	// Variables lists the file's variables.
	Variables []Variable
}

// Error lists the variables.
func (e *VariableError) Error() string {
	const shown = 30
	var names []string
	for _, v := range e.Variables[:min(len(e.Variables), shown)] {
		names = append(names, fmt.Sprintf("%s (%s)", v.Name, v.Description))
	}
	if more := len(e.Variables) - shown; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	list := strings.Join(names, ", ")
	switch {
	case len(names) == 0:
		return "the file holds no matrix and no variables"
	case e.Matches > 0:
		return "the file holds several variables; name one as FILE:variable: " + list
	case e.Name == "":
		return "the file holds no matrix, only " + list
	}
	return fmt.Sprintf("there is no variable %q; the file holds %s", e.Name, list)
}

// Role says when a variable is chosen without being named.
type Role int

// The roles.
const (
	// Other is never chosen so.
	Other Role = iota
	// Fallback is chosen if it is the only one and there is nothing better.
	Fallback
	// Candidate is chosen if it is the only one and there is no Main.
	Candidate
	// Main is chosen before all others.
	Main
)

// These bound the list of variables, which a small compressed file could make endless.
const (
	maxVariables  = 1 << 16
	maxNameLength = 1 << 10
)

// Chooser picks a variable in one pass over a file.
type Chooser struct {
	want          string
	rank, matches int
	err           error
	contents      Contents
}

// NewChooser returns a chooser of the wanted variable, or of the evident one
// if want is empty.
func NewChooser(want string) *Chooser { return &Chooser{want: want} }

// How well a name fits, from the worst to the best. The role breaks ties.
const (
	fitsNot = iota * (int(Main) + 1)
	fitsEnd
	fitsShort
	fitsFully
)

// Offer lists a variable, and calls read if it fits better than all before it.
// Read's error counts only if the variable is the final choice. A struct's field
// Problem.b also answers to b, and to Problem as it would to no name.
func (c *Chooser) Offer(v Variable, role Role, read func() (mat.Matrix, error)) error {
	v.Name = printable(v.Name)
	rank := fitsNot
	switch {
	case c.want == "", strings.HasPrefix(v.Name, c.want+"."):
		rank = int(role)
	case v.Name == c.want:
		rank = fitsFully
	case strings.HasSuffix(v.Name, "."+c.want):
		rank = fitsShort
	}
	return c.offer(v, rank, read)
}

// OfferFile is Offer for an archive's member. The path lp/lp_b.mtx also answers
// to lp_b.mtx, lp/lp_b, lp_b and b.
func (c *Chooser) OfferFile(v Variable, role Role, read func() (mat.Matrix, error)) error {
	v.Name = printable(v.Name)
	rank := fitsNot
	switch stem := Stem(v.Name); {
	case c.want == "":
		rank = int(role)
	case v.Name == c.want:
		rank = fitsFully
	case path.Base(v.Name) == c.want, stem == c.want, path.Base(stem) == c.want:
		rank = fitsShort + int(role)
	case strings.HasSuffix(stem, "_"+c.want):
		rank = fitsEnd + int(role)
	}
	return c.offer(v, rank, read)
}

// Stem returns a path without its ending, and without .gz or .bz2 after that.
func Stem(name string) string {
	name = strings.TrimSuffix(strings.TrimSuffix(name, ".gz"), ".bz2")
	return strings.TrimSuffix(name, path.Ext(name))
}

func (c *Chooser) offer(v Variable, rank int, read func() (mat.Matrix, error)) error {
	if len(c.contents.Variables) == maxVariables || len(v.Name) > maxNameLength {
		return Unsupported("the file holds more than %d variables, or a name of more than %d bytes", maxVariables, maxNameLength)
	}
	c.contents.Variables = append(c.contents.Variables, v)
	switch {
	case rank > c.rank:
		c.rank, c.matches, c.contents.Variable = rank, 1, v.Name
		c.contents.Matrix, c.err = read()
	case rank == c.rank && rank != fitsNot:
		c.matches++
	}
	return nil
}

// Result returns the choice. The list of variables is set even with an error.
func (c *Chooser) Result() (Contents, error) {
	listed := Contents{Variables: c.contents.Variables}
	if c.matches != 1 {
		return listed, &VariableError{Name: c.want, Matches: c.matches, Variables: listed.Variables}
	}
	if c.err != nil {
		return listed, InVariable(c.contents.Variable, c.err)
	}
	return c.contents, nil
}

// printable replaces what a terminal would act on.
func printable(name string) string {
	return strings.Map(func(c rune) rune {
		if !strconv.IsPrint(c) {
			return '?'
		}
		return c
	}, name)
}

// Shape describes an array's dimensions, as "3 x 5".
func Shape(dims []int) string {
	if len(dims) == 0 {
		return "scalar"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(dims), "[]"), " ", " x ")
}

// TooManyDimensions refuses an array that is not a matrix.
func TooManyDimensions(dims []int) error {
	return Unsupported("the array has %d dimensions (%s), and a matrix has two: reshape or slice it before saving", len(dims), Shape(dims))
}
