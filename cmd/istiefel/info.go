package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/realform"
	storedform "github.com/istiefel/istiefel/internal/stored"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/sparsemat"
)

// description is the answer of info.
type description struct {
	Rows          int        `json:"rows"`
	Cols          int        `json:"cols"`
	Nonzeros      int        `json:"nonzeros"`
	Symmetric     bool       `json:"symmetric"`
	Complex       bool       `json:"complex,omitempty"`
	Hermitian     *bool      `json:"hermitian,omitempty"`
	FrobeniusNorm number     `json:"frobenius_norm"`
	Format        string     `json:"format"`
	Storage       string     `json:"storage"`
	DiagonalRange numbers    `json:"diagonal_range,omitempty"`
	Variable      string     `json:"variable,omitempty"`
	Variables     []variable `json:"variables,omitempty"`
	Notes         []string   `json:"notes,omitempty"`

	// These say Symmetric and Hermitian in words.
	symmetry, hermiticity string
}

type variable struct {
	Name        string `json:"name"`
	Description string `json:"description"`
}

func variablesOf(listed []loaders.Variable) (variables []variable) {
	for _, v := range listed {
		variables = append(variables, variable(v))
	}
	return variables
}

func (a *app) infoCommand() *cobra.Command {
	s := &source{app: a}
	cmd := &cobra.Command{
		Use:     "info MATRIX",
		Short:   "Describe a matrix",
		Long:    "Show a matrix's format, size, symmetry and norm, and the file's other variables.\n\n" + matrixHelp,
		Example: "istiefel info stiffness.mtx.gz\nistiefel info data.mat:K --json\nistiefel info job.sti --coordinates",
		Args:    positional("MATRIX"),
		RunE: func(cmd *cobra.Command, args []string) error {
			a.live.show("reading %s", args[0])
			f, err := s.open(cmd.Context(), args[0], s.need())
			if err != nil {
				return err
			}
			if s.keepRemarks(&f); isTable(&f) {
				s.suggestCoordinates(args[0], f.Matrix)
			}
			d, err := describe(f)
			if err != nil {
				return err
			}
			d.Notes = a.remarks()
			return a.print(d)
		},
	}
	section(cmd, "Matrix", s.defineCoordinates)
	s.defineReading(cmd)
	return cmd
}

func describe(f loaders.File) (*description, error) {
	op, err := sparsemat.Operator(f.Matrix)
	if err != nil {
		return nil, err
	}
	d := &description{Nonzeros: nonzeros(f.Matrix, math.MaxInt), Format: f.Format, Variable: f.Variable, Variables: variablesOf(f.Variables)}
	d.Rows, d.Cols = f.Matrix.Dims()
	d.Storage, d.FrobeniusNorm = "sparse", number(frobeniusNorm(f.Matrix))
	if isDense(f.Matrix) {
		d.Storage = "dense"
	}
	if f.Imaginary != nil {
		d.addImaginary(f.Matrix, f.Imaginary)
	}
	if d.Rows != d.Cols {
		d.symmetry = "no, not square"
		return d, nil
	}
	if f.Imaginary != nil {
		err = d.checkComplexSymmetries(op, f)
	} else if e := asymmetryOf(op); e != nil {
		d.symmetry = fmt.Sprintf("no, asymmetry %.3g; %s", e.Asymmetry, e.Hint)
	} else {
		d.Symmetric, d.symmetry = true, "yes"
	}
	if d.Rows > 0 {
		diagonal := column(op.(linop.Diagonaler).Diagonal())
		d.DiagonalRange = numbers{mat.Min(diagonal), mat.Max(diagonal)}
	}
	return d, err
}

func frobeniusNorm(m mat.Matrix) float64 {
	if sparse, ok := m.(*sparsemat.CSR); ok {
		return sparse.FrobeniusNorm()
	}
	return mat.Norm(m, 2)
}

// asymmetryOf returns nil if op is symmetric to the solvers' tolerance.
func asymmetryOf(op linop.LinearOperator) *linop.NotSymmetricError {
	e, _ := errors.AsType[*linop.NotSymmetricError](sparsemat.CheckSymmetric("it", op))
	return e
}

// addImaginary adds the imaginary part to the norm, and to the count the entries that have no real one.
func (d *description) addImaginary(re, im mat.Matrix) {
	d.Complex, d.Hermitian, d.hermiticity = true, new(false), "no, not square"
	d.FrobeniusNorm = number(math.Hypot(float64(d.FrobeniusNorm), frobeniusNorm(im)))
	count := func(i, j int, v float64) {
		if v != 0 && re.At(i, j) == 0 {
			d.Nonzeros++
		}
	}
	if sparse, ok := im.(*sparsemat.CSR); ok {
		sparse.DoNonZero(count)
		return
	}
	for i := range d.Rows {
		for j := range d.Cols {
			count(i, j, im.At(i, j))
		}
	}
}

// checkComplexSymmetries tests the real forms, as the solvers do. That of z → A·z is
// symmetric if A is Hermitian, and that of z → A·z̄ if A is symmetric.
func (d *description) checkComplexSymmetries(re linop.LinearOperator, f loaders.File) error {
	im, err := sparsemat.Operator(f.Imaginary)
	if err != nil {
		return err
	}
	whole := operand{matrix: f.Matrix, imaginary: &operand{matrix: f.Imaginary}}
	if _, err := spareMemory("testing the symmetry of a complex matrix", whole.bytes()+whole.realFormBytes()); err != nil {
		return err
	}
	check := func(c realform.Conjugation) (bool, string) {
		if e := asymmetryOf(storedform.RealForm(re, im, c)); e != nil {
			return false, fmt.Sprintf("no, asymmetry %.3g", e.Asymmetry)
		}
		return true, "yes"
	}
	*d.Hermitian, d.hermiticity = check(realform.AsIs)
	d.Symmetric, d.symmetry = check(realform.Conjugated)
	return nil
}

func (d *description) writeText(w io.Writer) {
	writeField(w, "format", d.Format)
	if d.Variable != "" {
		writeField(w, "variable", d.Variable)
	}
	size, diagonal := fmt.Sprintf("%d x %d, %s", d.Rows, d.Cols, d.Storage), "from %.6g to %.6g"
	if d.Complex {
		size, diagonal = size+", complex", "real parts "+diagonal
	}
	writeField(w, "size", size)
	writeField(w, "nonzeros", fmt.Sprintf("%d (%.1f a row)", d.Nonzeros, float64(d.Nonzeros)/float64(max(d.Rows, 1))))
	writeField(w, "symmetric", d.symmetry)
	if d.Complex {
		writeField(w, "hermitian", d.hermiticity)
	}
	writeField(w, "norm", fmt.Sprintf("%.12g (Frobenius)", d.FrobeniusNorm))
	if d.DiagonalRange != nil {
		writeField(w, "diagonal", fmt.Sprintf(diagonal, d.DiagonalRange[0], d.DiagonalRange[1]))
	}
	heading := "also holds"
	for _, v := range d.Variables {
		if v.Name != d.Variable {
			writeField(w, heading, fmt.Sprintf("%s (%s)", v.Name, v.Description))
			heading = ""
		}
	}
}
