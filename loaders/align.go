package loaders

import (
	"errors"
	"slices"

	"github.com/istiefel/istiefel/loaders/internal/entries"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/sparsemat"
)

// origin is what a File keeps of a list of entries, whose size and numbering were inferred.
type origin struct {
	file      string
	numbering entries.Numbering
}

// settle makes the matrix of a list a plain one, and keeps the rest beside it.
func (f *File) settle(file string) {
	list, ok := f.Matrix.(*entries.Matrix)
	if !ok {
		return
	}
	f.Matrix, f.origin = list.CSR, &origin{file, list.Numbering}
	f.Notes = append(f.Notes, f.place(errors.New(list.Note)).Error())
}

// place names the file and the variable before err.
func (f *File) place(err error) *Error {
	return inFile(f.origin.file, input.InVariable(f.Variable, err))
}

// Align gives the square matrices of one problem one size and one numbering, where
// their files are lists of entries that state neither: coordinate rows, Abaqus's
// matrices and Nastran's DMIG cards. Such a file leaves out the rows that hold
// nothing, as those of unknowns without mass.
//
// Lists of indices count from 0 if any of them has that index, and end at the
// largest in any. Lists of nodes get all the unknowns that any of them has. A
// matrix that has to grow is replaced, with a note. Other files stay as they are.
// Every error is an *Error, and leaves all files as they were.
func Align(files ...*File) error {
	var lists []*File
	var matrices []*entries.Matrix
	for _, f := range files {
		if c, ok := f.Matrix.(*sparsemat.CSR); ok && f.origin != nil && !slices.Contains(lists, f) {
			if rows, cols := c.Dims(); rows == cols && f.origin.numbering.Fits(rows) {
				lists, matrices = append(lists, f), append(matrices, &entries.Matrix{CSR: c, Numbering: f.origin.numbering})
			}
		}
	}
	aligned, culprit, err := entries.Align(matrices)
	if err != nil {
		return lists[culprit].place(err)
	}
	for i, f := range lists {
		if aligned[i] != matrices[i] {
			f.Matrix = aligned[i]
			f.settle(f.origin.file)
		}
	}
	return nil
}
