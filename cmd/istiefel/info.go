package main

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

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
	FrobeniusNorm number     `json:"frobenius_norm"`
	Format        string     `json:"format"`
	Storage       string     `json:"storage"`
	DiagonalRange numbers    `json:"diagonal_range,omitempty"`
	Variable      string     `json:"variable,omitempty"`
	Variables     []variable `json:"variables,omitempty"`
	Notes         []string   `json:"notes,omitempty"`

	// symmetry says Symmetric in words.
	symmetry string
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
	if sparse, ok := f.Matrix.(*sparsemat.CSR); ok {
		d.Storage, d.FrobeniusNorm = "sparse", number(sparse.FrobeniusNorm())
	} else {
		d.Storage, d.FrobeniusNorm = "dense", number(mat.Norm(f.Matrix, 2))
	}
	if d.Rows != d.Cols {
		d.symmetry = "no, not square"
		return d, nil
	}
	d.Symmetric, d.symmetry = true, "yes"
	if e, ok := errors.AsType[*linop.NotSymmetricError](sparsemat.CheckSymmetric("it", op)); ok {
		d.Symmetric, d.symmetry = false, fmt.Sprintf("no, asymmetry %.3g; %s", e.Asymmetry, e.Hint)
	}
	if d.Rows > 0 {
		diagonal := column(op.(linop.Diagonaler).Diagonal())
		d.DiagonalRange = numbers{mat.Min(diagonal), mat.Max(diagonal)}
	}
	return d, nil
}

func (d *description) writeText(w io.Writer) {
	writeField(w, "format", d.Format)
	if d.Variable != "" {
		writeField(w, "variable", d.Variable)
	}
	writeField(w, "size", fmt.Sprintf("%d x %d, %s", d.Rows, d.Cols, d.Storage))
	writeField(w, "nonzeros", fmt.Sprintf("%d (%.1f a row)", d.Nonzeros, float64(d.Nonzeros)/float64(max(d.Rows, 1))))
	writeField(w, "symmetric", d.symmetry)
	writeField(w, "norm", fmt.Sprintf("%.12g (Frobenius)", d.FrobeniusNorm))
	if d.DiagonalRange != nil {
		writeField(w, "diagonal", fmt.Sprintf("from %.6g to %.6g", d.DiagonalRange[0], d.DiagonalRange[1]))
	}
	heading := "also holds"
	for _, v := range d.Variables {
		if v.Name != d.Variable {
			writeField(w, heading, fmt.Sprintf("%s (%s)", v.Name, v.Description))
			heading = ""
		}
	}
}
