//go:build cgo && unix

package main

// #include "request.h"
import "C"

import (
	"fmt"
	"runtime"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/internal/kernel"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/rgd"
)

// Nothing here is linop.Concurrent, so only the solve's goroutine reaches the
// host. That is the one locked to the thread that called the library, unless
// the solve is detached.

// callsOften reports whether the request has any callback besides a monitor.
func (c *call) callsOften() bool {
	r := c.request
	for _, op := range []*C.istiefel_operator{&r.first, &r.second, &r.preconditioner, &r.preconditioner_m, &r.coupling, &r.model[0], &r.model[1]} {
		if op.kind == C.ISTIEFEL_CALLBACK {
			return true
		}
	}
	return r.fused != nil || r.complex_fused != nil || r.cost.evaluate != nil || c.spread()
}

// detached runs a solve on a goroutine of its own. Each wait of one that is
// locked to a thread costs two switches of threads, which can slow it by a tenth.
func (c *call) detached(solve func() error) (err error) {
	c.relay = make(chan func())
	go func() {
		defer close(c.relay)
		err = protect(solve)
	}()
	for f := range c.relay {
		f()
	}
	return err
}

// onHost runs f on the thread that called the library.
func (c *call) onHost(f func()) {
	if c.relay == nil {
		f()
		return
	}
	done := make(chan struct{})
	c.relay <- func() { f(); close(done) }
	<-done
}

// callbackError is the code, not 0, that a host's callback returned.
type callbackError int32

func (e callbackError) Error() string { return fmt.Sprintf("the callback returned %d", int32(e)) }

func errorOf(code C.int32_t) error {
	if code == 0 {
		return nil
	}
	return callbackError(code)
}

func first(values []float64) *C.double { return (*C.double)(unsafe.SliceData(values)) }

func firstComplex(values []complex128) *C.istiefel_complex {
	return (*C.istiefel_complex)(unsafe.SliceData(values))
}

// staged runs a host's callback on column-major copies of the sources. It gets
// those first, then room for each destination.
func (c *call) staged(dsts, srcs []*mat.Dense, callback func(b []*C.double, cols, ld C.int64_t) C.int32_t) error {
	shape := kernel.Of(srcs[0])
	blocks := c.stage.Blocks(len(srcs)+len(dsts), shape.Rows, shape.Cols)
	pointers := make([]*C.double, len(blocks))
	for i, b := range blocks {
		pointers[i] = first(b.Data)
	}
	for i, src := range srcs {
		blocks[i].Load(kernel.Of(src))
	}
	if err := errorOf(callback(pointers, C.int64_t(shape.Cols), C.int64_t(blocks[0].LD))); err != nil {
		return err
	}
	for i, dst := range dsts {
		blocks[len(srcs)+i].Store(kernel.Of(dst))
	}
	return nil
}

func (c *call) product(op *C.istiefel_operator, transposed C.int32_t) linop.Product {
	return func(dst, src *mat.Dense) error {
		return c.staged([]*mat.Dense{dst}, []*mat.Dense{src}, func(b []*C.double, cols, ld C.int64_t) C.int32_t {
			return C.call_apply(c.request, op, transposed, cols, b[0], b[1], ld)
		})
	}
}

func (c *call) fused(dst1, dst2, src1, src2 *mat.Dense) error {
	return c.staged([]*mat.Dense{dst1, dst2}, []*mat.Dense{src1, src2}, func(b []*C.double, cols, ld C.int64_t) C.int32_t {
		return C.call_fused(c.request, cols, b[0], b[1], b[2], b[3], ld)
	})
}

// stagedComplex is staged for complex blocks.
func (c *call) stagedComplex(dsts, srcs []*mat.CDense, callback func(b []*C.istiefel_complex, cols, ld C.int64_t) C.int32_t) error {
	rows, cols := srcs[0].Dims()
	blocks := c.stage.ComplexBlocks(len(srcs)+len(dsts), rows, cols)
	pointers := make([]*C.istiefel_complex, len(blocks))
	for i, b := range blocks {
		pointers[i] = firstComplex(b.Data)
	}
	for i, src := range srcs {
		blocks[i].Load(src)
	}
	if err := errorOf(callback(pointers, C.int64_t(cols), C.int64_t(blocks[0].LD))); err != nil {
		return err
	}
	for i, dst := range dsts {
		blocks[len(srcs)+i].Store(dst)
	}
	return nil
}

func (c *call) complexProduct(op *C.istiefel_operator) linop.ComplexProduct {
	return func(dst, src *mat.CDense) error {
		return c.stagedComplex([]*mat.CDense{dst}, []*mat.CDense{src}, func(b []*C.istiefel_complex, cols, ld C.int64_t) C.int32_t {
			return C.call_complex_apply(c.request, op, cols, b[0], b[1], ld)
		})
	}
}

func (c *call) complexFused(dst1, dst2, src1, src2 *mat.CDense) error {
	return c.stagedComplex([]*mat.CDense{dst1, dst2}, []*mat.CDense{src1, src2}, func(b []*C.istiefel_complex, cols, ld C.int64_t) C.int32_t {
		return C.call_complex_fused(c.request, cols, b[0], b[1], b[2], b[3], ld)
	})
}

func (c *call) sum(values []float64) error {
	c.reductions++
	return errorOf(C.call_sum(c.request, first(values), C.int64_t(len(values))))
}

// monitor returns the solver's callback, which is nil if the host has none.
func (c *call) monitor() func(rgd.Progress) {
	if c.request.options.monitor == nil {
		return nil
	}
	return func(p rgd.Progress) {
		progress := C.istiefel_progress{
			size: C.sizeof_istiefel_progress, iteration: C.int64_t(p.Iteration), converged: C.int64_t(p.Converged),
			products: C.int64_t(p.Products), reductions: C.int64_t(c.reductions),
			objective: C.double(p.Objective), residual: C.double(p.Residual), gradient_ratio: C.double(p.GradientRatio),
			feasibility: C.double(p.Feasibility), seconds: C.double(p.Elapsed.Seconds()),
		}
		var pinned runtime.Pinner
		defer pinned.Unpin()
		if p.Roots != nil {
			progress.roots, progress.values, progress.residuals = C.int64_t(len(p.Roots.Values)), first(p.Roots.Values), first(p.Roots.Residuals)
			pinned.Pin(progress.values)
			pinned.Pin(progress.residuals)
		}
		c.onHost(func() {
			if C.call_monitor(c.request, &progress) != 0 {
				c.cancel()
			}
		})
	}
}
