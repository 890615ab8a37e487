package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/sparsemat"
)

// molecule is a response problem and all its roots, from a dense solve.
type molecule struct {
	name  string
	k, m  *mat.Dense
	gaps  []float64
	roots []float64
}

// outcome is what one solve found, and its calls and columns with the busier of K and M.
type outcome struct {
	values         []float64
	calls, columns int
}

func holds(folder, name string) bool {
	_, err := os.Stat(filepath.Join(folder, name))
	return err == nil
}

// operatorsOf returns the names of the two matrices that a folder holds: K and M, unless
// it has only Casida's A and B.
func operatorsOf(folder string) (first, second string) {
	if !holds(folder, "K.npy") && holds(folder, "A.npy") {
		return "A", "B"
	}
	return "K", "M"
}

// discover returns the folders, at or below root, that hold two matrices and gaps.
func discover(root string) (folders []string, err error) {
	err = fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() != "gaps.npy" {
			return err
		}
		folder := filepath.Join(root, filepath.Dir(path))
		if first, second := operatorsOf(folder); holds(folder, first+".npy") && holds(folder, second+".npy") {
			folders = append(folders, folder)
		}
		return nil
	})
	return folders, err
}

func loadMolecule(ctx context.Context, folder string) (*molecule, error) {
	first, second := operatorsOf(folder)
	var read [3]*mat.Dense
	for i, name := range []string{first, second, "gaps"} {
		m, err := loaders.Load(ctx, filepath.Join(folder, name+".npy"), nil)
		if err != nil {
			return nil, err
		}
		read[i] = mat.DenseCopyOf(m)
	}
	mol := &molecule{name: filepath.Base(folder), k: read[0], m: read[1], gaps: read[2].RawMatrix().Data}
	for i, name := range []string{first, second} {
		if rows, cols := read[i].Dims(); rows != len(mol.gaps) || cols != rows {
			return nil, fmt.Errorf("%s: %s is %d x %d, but there are %d gaps", folder, name, rows, cols, len(mol.gaps))
		}
		if err := sparsemat.CheckSymmetric(name, linop.NewDense(read[i])); err != nil {
			return nil, fmt.Errorf("%s: %w", folder, err)
		}
	}
	if first == "A" {
		mol.k, mol.m = new(mat.Dense), new(mat.Dense)
		mol.k.Sub(read[0], read[1])
		mol.m.Add(read[0], read[1])
	}
	var err error
	mol.roots, err = denseRoots(mol.k, mol.m)
	return mol, err
}

// denseRoots uses that the squared roots are the eigenvalues of R·M·Rᵀ, for K = RᵀR.
func denseRoots(k, m *mat.Dense) ([]float64, error) {
	r, err := upperFactor(k)
	if err != nil {
		return nil, err
	}
	n, _ := k.Dims()
	var eig mat.EigenSym
	if !eig.Factorize(mat.NewSymDense(n, times(r, m, r.T()).RawMatrix().Data), false) {
		return nil, errors.New("the dense solve failed")
	}
	roots := eig.Values(nil)
	for i, square := range roots {
		if square <= 0 {
			return nil, errUnstable
		}
		roots[i] = math.Sqrt(square)
	}
	return roots, nil
}

// missed counts the lowest roots that the ascending values lack, each copy of a multiple root apart.
func (mol *molecule) missed(values []float64) (count int) {
	for _, root := range mol.roots[:len(values)] {
		if math.Abs(values[0]/root-1) <= 1e-6 {
			values = values[1:]
		} else {
			count++
		}
	}
	return count
}
