//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"fmt"
	"math"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/capi/internal/layout"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// view returns a host's array as a slice, without copying it.
func view[T float64 | complex128 | int32 | int64](data unsafe.Pointer, length int) []T {
	if length == 0 {
		return nil
	}
	return unsafe.Slice((*T)(data), length)
}

// operator returns the matrix that op describes, which must be there.
func (c *call) operator(name string, op *C.istiefel_operator) linop.Transposer {
	c.require(!hasComplex(op), "%s is complex, but the solver called is real", name)
	if !c.checkRows(name, op) {
		return nil
	}
	switch op.kind {
	case C.ISTIEFEL_CALLBACK:
		c.require(op.apply != nil, "the callback of %s is NULL", name)
		return linop.NewRectFunc(c.rows, c.rows, c.product(op, 0), c.product(op, 1))
	case C.ISTIEFEL_CSR:
		if !c.checkSparse(name, op, op.values != nil, 1) {
			return nil
		}
		return c.sparse(name, op, view[float64](unsafe.Pointer(op.values), int(op.entries)))
	case C.ISTIEFEL_DENSE:
		// Read by rows it is the transpose, which for a symmetric matrix saves a copy.
		return linop.NewDense(kernel.Dense(c.columns(name, op.values, c.rows, c.rows, int(op.ld)).Transposed()))
	case C.ISTIEFEL_DIAGONAL:
		return linop.NewDiagonal(c.columns(name, op.values, c.rows, 1, c.rows).Data)
	}
	c.fail(invalid("%s is of the unknown kind %d", name, op.kind))
	return nil
}

// checkRows checks that op is there, with the problem's size, and returns whether all is well.
func (c *call) checkRows(name string, op *C.istiefel_operator) bool {
	c.require(op.size != 0, "%s is NULL", name)
	return c.require(int(op.rows) == c.rows, "%s has %d rows, but needs %d", name, op.rows, c.rows)
}

// optional is operator for a matrix that may be absent.
func (c *call) optional(name string, op *C.istiefel_operator) linop.LinearOperator {
	if op.size == 0 {
		return nil
	}
	return c.operator(name, op)
}

// coupling returns E, the one matrix that need not be symmetric, or nil.
func (c *call) coupling() linop.Transposer {
	op := &c.request.coupling
	if op.size == 0 {
		return nil
	}
	e := c.operator("E", op)
	c.require(op.kind != C.ISTIEFEL_CALLBACK || op.apply_transpose != nil, "E has no apply_transpose")
	if dense, ok := e.(*linop.Dense); ok {
		return linop.NewRectFunc(c.rows, c.rows, dense.ApplyTranspose, dense.Apply)
	}
	return e
}

// checkSparse checks the description of a CSR matrix, and that there is room for
// so many real matrices of its pattern. It returns whether all is well.
func (c *call) checkSparse(name string, op *C.istiefel_operator, hasValues bool, copies float64) bool {
	entries, base := int(op.entries), int(op.base)
	for _, bytes := range []C.int32_t{op.row_start_bytes, op.column_bytes} {
		c.require(bytes == 4 || bytes == 8, "the indices of %s must have 4 or 8 bytes, not %d", name, bytes)
	}
	c.require(base == 0 || base == 1, "the indices of %s must count from 0 or 1, not %d", name, base)
	c.require(entries >= 0, "%s has %d entries", name, entries)
	c.require(op.row_start != nil && (entries == 0 || op.column != nil && hasValues), "an array of %s is NULL", name)
	return c.reserve("the copy of "+name, copies*(12*float64(entries)+8*float64(c.rows)))
}

// sparse returns the matrix that has these values in the pattern of op, which has been checked.
func (c *call) sparse(name string, op *C.istiefel_operator, values []float64) linop.Transposer {
	entries, base := int(op.entries), int(op.base)
	var indptr []int
	var matrix *sparsemat.CSR
	var err error
	if op.row_start_bytes == 8 {
		indptr, err = layout.RowStarts(view[int64](op.row_start, c.rows+1), base, entries)
	} else {
		indptr, err = layout.RowStarts(view[int32](op.row_start, c.rows+1), base, entries)
	}
	if err == nil && op.column_bytes == 8 {
		matrix, err = layout.CSR(indptr, view[int64](op.column, entries), values, base)
	} else if err == nil {
		matrix, err = layout.CSR(indptr, view[int32](op.column, entries), values, base)
	}
	if err != nil {
		if c.spread() {
			err = fmt.Errorf("%w (with ranks, a stored matrix is this rank's diagonal block)", err)
		}
		c.fail(&inputError{name, err})
		return nil
	}
	return matrix
}

// columns returns a view of a host's column-major array, which is empty after a fault.
func (c *call) columns(name string, data *C.double, rows, cols, ld int) layout.Columns {
	switch length, ok := c.extent(name, data != nil, rows, cols, ld); {
	case !ok:
		return layout.Columns{}
	case rows == 0:
		return layout.Columns{Cols: cols}
	default:
		return layout.Columns{Data: view[float64](unsafe.Pointer(data), length), Rows: rows, Cols: cols, LD: ld}
	}
}

// extent checks the shape of a host's column-major array, and returns how many entries it spans.
func (c *call) extent(name string, hasData bool, rows, cols, ld int) (length int, ok bool) {
	if ok := c.require(cols >= 0, "%s has %d columns", name, cols); rows == 0 {
		return 0, ok
	}
	c.require(hasData, "the data of %s is NULL", name)
	c.require(ld >= rows, "%s has %d rows, but a leading dimension of %d", name, rows, ld)
	return max(0, (cols-1)*ld+rows), c.require(float64(ld)*float64(cols) < math.MaxInt/32, "%s is too large to exist", name)
}

// block returns a copy of a block that must have the given rows, or nil if it is absent.
func (c *call) block(name string, b *C.istiefel_block, rows int) *mat.Dense {
	if b.cols == 0 {
		return nil
	}
	c.require(int(b.rows) == rows, "%s has %d rows, but needs %d", name, b.rows, rows)
	from := c.columns(name, b.data, rows, int(b.cols), int(b.ld))
	if !c.reserve("the copy of "+name, 8*float64(rows)*float64(b.cols)) {
		return nil
	}
	block := kernel.New(from.Rows, from.Cols)
	from.Store(block)
	return kernel.Dense(block)
}
