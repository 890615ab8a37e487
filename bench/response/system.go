package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
)

// matrix is complex, or real if im is nil.
type matrix struct{ re, im *mat.Dense }

// system holds Casida's A and B, and perhaps a model of them.
type system struct {
	name            string
	operands, model []matrix
	gaps            []float64
}

func (s *system) complex() bool { return s.operands[0].im != nil }

func load(ctx context.Context, path string) (m matrix, err error) {
	re, im, err := loaders.LoadComplex(ctx, path, nil)
	if err != nil {
		return m, err
	}
	if m.re = mat.DenseCopyOf(re); im != nil {
		m.im = mat.DenseCopyOf(im)
	}
	return m, nil
}

// loadSystem reads a folder of gaps.npy with A.npy and B.npy, or with K.npy and M.npy.
func loadSystem(ctx context.Context, folder string) (*system, error) {
	pair := func(first, second string) (both []matrix, err error) {
		for _, name := range []string{first, second} {
			path := filepath.Join(folder, name+".npy")
			if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
				return nil, nil
			}
			m, err := load(ctx, path)
			if err != nil {
				return nil, err
			}
			both = append(both, m)
		}
		return both, nil
	}
	gaps, errGaps := load(ctx, filepath.Join(folder, "gaps.npy"))
	operands, errOperands := pair("A", "B")
	sides, errSides := pair("K", "M")
	model, errModel := pair("modelA", "modelB")
	if err := errors.Join(errGaps, errOperands, errSides, errModel); err != nil {
		return nil, err
	}
	if operands == nil && sides != nil {
		a, b := new(mat.Dense), new(mat.Dense)
		a.Add(sides[1].re, sides[0].re)
		b.Sub(sides[1].re, sides[0].re)
		a.Scale(0.5, a)
		b.Scale(0.5, b)
		operands = []matrix{{re: a}, {re: b}}
	}
	if operands == nil {
		return nil, fmt.Errorf("%s has neither A.npy and B.npy nor K.npy and M.npy", folder)
	}
	return &system{filepath.Base(folder), operands, model, gaps.re.RawMatrix().Data}, nil
}

func realOperators(matrices []matrix) (ops []linop.LinearOperator) {
	for _, m := range matrices {
		ops = append(ops, linop.NewDense(m.re))
	}
	return ops
}

func complexOperators(matrices []matrix) (ops []linop.ComplexOperator) {
	for _, m := range matrices {
		op := linop.NewComplex(linop.NewDense(m.re), nil)
		if m.im != nil {
			op = linop.NewComplex(linop.NewDense(m.re), linop.NewDense(m.im))
		}
		ops = append(ops, op)
	}
	return ops
}

// solve finds count roots with so many operands: 1 for Tamm-Dancoff.
func (s *system) solve(ctx context.Context, operands int, modelled bool, count int, opts eigen.Options) (*eigen.Result, error) {
	var model []matrix
	if modelled {
		model = s.model[:operands]
	}
	if !s.complex() {
		ops := realOperators(s.operands)
		if opts.Model = realOperators(model); operands == 1 {
			return eigen.TammDancoff(ctx, ops[0], count, &opts)
		}
		return eigen.Casida(ctx, ops[0], ops[1], count, &opts)
	}
	ops, all := complexOperators(s.operands), &eigen.ComplexOptions{Options: opts, Model: complexOperators(model)}
	var r *eigen.ComplexResult
	var err error
	if operands == 1 {
		r, err = eigen.ComplexTammDancoff(ctx, ops[0], count, all)
	} else {
		r, err = eigen.ComplexCasida(ctx, ops[0], ops[1], count, all)
	}
	if err != nil {
		return nil, err
	}
	return &r.Result, nil
}
