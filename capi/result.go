//go:build cgo && unix

package main

// #include <stdlib.h>
// #include "request.h"
import "C"

import (
	"fmt"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/capi/internal/layout"
	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/rgd"
)

// allocate returns zeros on the C heap, which istiefel_result_free releases.
// It gives storage for no values too, and nil only with a fault.
func allocate[T float64 | complex128 | int32 | byte](c *call, length int) []T {
	var element T
	data := C.calloc(C.size_t(length+1), C.size_t(unsafe.Sizeof(element)))
	if data == nil {
		c.fail(fmt.Errorf("%w for the result", errMemory))
		return nil
	}
	return unsafe.Slice((*T)(data), length+1)[:length]
}

func (c *call) numbers(values []float64) *C.double {
	if values == nil {
		return nil
	}
	to := allocate[float64](c, len(values))
	copy(to, values)
	return first(to)
}

func (c *call) flags(values []bool) *C.int32_t {
	if values == nil {
		return nil
	}
	to := allocate[int32](c, len(values))
	for i := range to {
		if values[i] {
			to[i] = 1
		}
	}
	return (*C.int32_t)(unsafe.SliceData(to))
}

// putText sets a string of the result, which starts out empty.
func (c *call) putText(field **C.char, text string) {
	if text == "" {
		return
	}
	if to := allocate[byte](c, len(text)); to != nil {
		copy(to, text)
		*field = (*C.char)(unsafe.Pointer(unsafe.SliceData(to)))
	}
}

// putVectors sets the iterate, which has so many roots or columns.
func (c *call) putVectors(x *mat.Dense, count int) {
	to, from := &c.request.result, kernel.Of(x)
	if data := allocate[float64](c, from.Rows*from.Cols); data != nil {
		layout.Columns{Data: data, Rows: from.Rows, Cols: from.Cols, LD: from.Rows}.Load(from)
		to.vectors, to.rows, to.cols, to.vector_cols = first(data), C.int64_t(from.Rows), C.int64_t(count), C.int64_t(from.Cols)
	}
}

func (c *call) putComplexVectors(x *mat.CDense) {
	to := &c.request.result
	rows, cols := x.Dims()
	if data := allocate[complex128](c, rows*cols); data != nil {
		layout.ComplexColumns{Data: data, Rows: rows, Cols: cols, LD: rows}.Load(x)
		to.complex_vectors, to.rows, to.cols, to.vector_cols = firstComplex(data), C.int64_t(rows), C.int64_t(cols), C.int64_t(cols)
	}
}

// putDirection sets a failure's direction, in which a complex solver has real and imaginary parts in turn.
func (c *call) putDirection(direction []float64) {
	to := &c.request.result
	switch data := c.numbers(direction); {
	case data == nil:
	case c.isComplex():
		to.complex_direction, to.direction_rows = (*C.istiefel_complex)(unsafe.Pointer(data)), C.int64_t(len(direction)/2)
	default:
		to.direction, to.direction_rows = data, C.int64_t(len(direction))
	}
}

// putStop fills in how any solver has ended.
func (c *call) putStop(status rgd.Status, iterations int) {
	to := &c.request.result
	to.iterations = C.int64_t(iterations)
	if status == rgd.RoundingLimit {
		to.rounding_limit = 1
	}
}
