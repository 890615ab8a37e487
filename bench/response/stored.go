package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/istiefel/istiefel/bench/internal/report"
	"github.com/istiefel/istiefel/eigen"
	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/sparsemat"
)

// storedTarget bounds the complex solve's time over that of the doubled real one.
const storedTarget = 0.6

// bands returns the rows of a pentadiagonal A and a tridiagonal B, those of SLEPc's example 55.
func bands() (a, b []complex128) {
	const far, near = -0.1 + 0.2i, 1 + 0.5i
	return []complex128{far, near, 4.5, cmplx.Conj(near), cmplx.Conj(far)}, []complex128{near, 2 + 0.2i, near}
}

// addBand adds, at the given corner, the n x n Toeplitz matrix with that part of the band's entries.
func addBand(to *sparsemat.Builder, top, left, n int, band []complex128, part func(complex128) float64) {
	for i := range n {
		for at, v := range band {
			if j := i + at - len(band)/2; j >= 0 && j < n {
				to.Add(top+i, left+j, part(v))
			}
		}
	}
}

func realPart(v complex128) float64 { return real(v) }
func imagPart(v complex128) float64 { return imag(v) }

func complexBand(n int, band []complex128) (linop.ComplexOperator, error) {
	var parts [2]*sparsemat.CSR
	for i, part := range []func(complex128) float64{realPart, imagPart} {
		builder := sparsemat.NewBuilder(n, n)
		addBand(builder, 0, 0, n, band, part)
		var err error
		if parts[i], err = builder.Build(); err != nil {
			return nil, err
		}
	}
	return linop.NewComplex(parts[0], parts[1]), nil
}

// doubled returns [[Re(A+B), Im(B-A)], [Im(A+B), Re(A-B)]] for sign times B.
func doubled(n int, sign complex128) (*sparsemat.CSR, error) {
	a, b := bands()
	builder := sparsemat.NewBuilder(2*n, 2*n)
	for corner, factors := range [][2]complex128{{1, 1}, {1i, -1i}, {-1i, -1i}, {1, -1}} {
		top, left := corner/2*n, corner%2*n
		addBand(builder, top, left, n, a, func(v complex128) float64 { return real(factors[0] * v) })
		addBand(builder, top, left, n, b, func(v complex128) float64 { return real(factors[1] * sign * v) })
	}
	return builder.Build()
}

// timeStored solves the banded problem as a complex one and as its doubled real form, in turns.
func timeStored(ctx context.Context, out io.Writer, n, count, reps int) error {
	bandA, bandB := bands()
	a, errA := complexBand(n, bandA)
	b, errB := complexBand(n, bandB)
	k, errK := doubled(n, -1)
	m, errM := doubled(n, 1)
	if err := errors.Join(errA, errB, errK, errM); err != nil {
		return err
	}
	var seconds [2][]float64
	for range reps {
		began := time.Now()
		once, err := eigen.ComplexCasida(ctx, a, b, count, nil)
		if err != nil {
			return err
		}
		between := time.Now()
		twice, err := eigen.LREVP(ctx, k, m, 2*count, nil)
		if err != nil {
			return err
		}
		seconds[0], seconds[1] = append(seconds[0], between.Sub(began).Seconds()), append(seconds[1], time.Since(between).Seconds())
		for i, value := range once.Values {
			if math.Abs(value/twice.Values[2*i]-1) > agreement {
				return fmt.Errorf("root %d is %v, but %v in the doubled form", i+1, value, twice.Values[2*i])
			}
		}
	}
	median := func(times []float64) float64 { return slices.Sorted(slices.Values(times))[reps/2] }
	ratio := median(seconds[0]) / median(seconds[1])
	fmt.Fprintf(out, "\n%s. The stored problem of %d rows and %d roots takes %s, and its doubled real form %s: a ratio of %.2f. The target of %g is %s.\n",
		report.Machine(), n, count, report.Seconds(median(seconds[0])), report.Seconds(median(seconds[1])), ratio, storedTarget, report.Verdict(ratio <= storedTarget))
	return nil
}
