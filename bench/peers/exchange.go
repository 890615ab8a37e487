package main

// Every solver is a process with the arguments KIND K M COUNT ANSWER, where KIND
// is lrevp or pencil. It reads the files K and M, solves for COUNT roots, prints
// a cost as JSON, and writes the file ANSWER. A peer gets two more arguments,
// which istiefel does without: a SHIFT that makes a pencil's K - SHIFT·M positive
// definite, and the file NODES, or "none" if the problem is not a solid. Files
// are in the machine's byte order:
//
//	matrix  int64 n, n+1 int64 row pointers, int32 columns, float64 values
//	nodes   float64 x, y and z for every three rows
//	answer  COUNT float64 eigenvalues, then by rows the n x COUNT vectors of a
//	        pencil, or the 2n x COUNT vectors [u; v] of an LREVP
//
// Each array is read straight into place, so reading leaves no mark on peak memory.

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/sparsemat"
)

// cost is what a solver says of its own run.
type cost struct {
	Seconds float64 `json:"seconds"` // from matrices in memory to eigenvectors
	Peak    float64 `json:"peak"`    // the most bytes resident up to then, or 0 if unknown
	Work    string  `json:"work"`
}

func bytesOf[T int | int32 | float64](values []T) []byte {
	var one T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(one)))
}

func writeFile(path string, parts ...[]byte) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	for _, part := range parts {
		if err == nil {
			_, err = file.Write(part)
		}
	}
	return errors.Join(err, file.Close())
}

func writeMatrix(path string, a *sparsemat.CSR) error {
	pointers, columns, values := a.Raw()
	return writeFile(path, bytesOf([]int{len(pointers) - 1}), bytesOf(pointers), bytesOf(columns), bytesOf(values))
}

// arrayReader reads arrays from a file, and remembers the first failure.
type arrayReader struct {
	file io.Reader
	left int64
	err  error
}

func next[T int | int32 | float64](r *arrayReader, count int) []T {
	var one T
	size := int64(unsafe.Sizeof(one))
	if r.err == nil && (count < 1 || int64(count) > r.left/size) {
		r.err = io.ErrUnexpectedEOF
	}
	if r.err != nil {
		return []T{0}
	}
	values := make([]T, count)
	r.left -= size * int64(count)
	_, r.err = io.ReadFull(r.file, bytesOf(values))
	return values
}

func readFile(path string, read func(*arrayReader)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	r := arrayReader{file: file, left: info.Size()}
	if read(&r); r.err != nil {
		return fmt.Errorf("%s: %w", path, r.err)
	}
	return nil
}

func readMatrix(path string) (a *sparsemat.CSR, err error) {
	err = readFile(path, func(r *arrayReader) {
		n := next[int](r, 1)[0]
		pointers := next[int](r, n+1)
		entries := slices.Max(pointers)
		columns, values := next[int32](r, entries), next[float64](r, entries)
		if r.err == nil {
			a, r.err = sparsemat.NewCSR(n, n, pointers, columns, values)
		}
	})
	return a, err
}

func writeAnswer(path string, values []float64, vectors *mat.Dense) error {
	return writeFile(path, bytesOf(values), bytesOf(mat.DenseCopyOf(vectors).RawMatrix().Data))
}

// readAnswer returns a pencil's vectors as both u and v.
func readAnswer(path string, of kind, n, count int) (values []float64, u, v *mat.Dense, err error) {
	var upper, lower []float64
	err = readFile(path, func(r *arrayReader) {
		values, upper = next[float64](r, count), next[float64](r, n*count)
		lower = upper
		if of == lrevp {
			lower = next[float64](r, n*count)
		}
	})
	if err != nil {
		return nil, nil, nil, err
	}
	return values, mat.NewDense(n, count, upper), mat.NewDense(n, count, lower), nil
}
