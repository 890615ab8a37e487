package petsc_test

import (
	"context"
	"encoding/binary"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/petsc"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
)

func reader(variable string, need input.Need) readtest.Reader {
	return func(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
		in := input.NewReader(ctx, r, limits)
		in.Request.Need = need
		contents, err := petsc.Read(ctx, in, variable, limits)
		return contents.Matrix, err
	}
}

var read = reader("", input.AnyMatrix)

const vector, matrix, indexSet = 1211214, 1211216, 1211218

func pack[T int32 | int64 | float32 | float64](values ...T) string {
	raw, _ := binary.Append(nil, binary.BigEndian, values)
	return string(raw)
}

func sparse[I int32 | int64](rows readtest.Rows) string {
	var lengths, cols []I
	var values []float64
	for _, row := range rows {
		before := len(cols)
		for j, v := range row {
			if v != 0 {
				cols, values = append(cols, I(j)), append(values, v)
			}
		}
		lengths = append(lengths, I(len(cols)-before))
	}
	return pack(matrix, I(len(rows)), I(len(rows[0])), I(len(cols))) + pack(lengths...) + pack(cols...) + pack(values...)
}

func TestRandomMatrices(t *testing.T) {
	for seed := range uint64(50) {
		r := rand.New(rand.NewPCG(seed, 1))
		rows, cols := make(readtest.Rows, 1+r.IntN(6)), 1+r.IntN(6)
		dense := pack[int32](matrix, int32(len(rows)), int32(cols), -1)
		for i := range rows {
			for range cols {
				rows[i] = append(rows[i], float64(r.IntN(2))*r.NormFloat64())
			}
			dense += pack(rows[i]...)
		}
		for name, file := range map[string]string{"32 bits": sparse[int32](rows), "64 bits": sparse[int64](rows), "dense": dense} {
			read.Gives(t, name, file, rows)
			if seed < 3 {
				read.RefusesEveryCut(t, name, file, 0)
			}
		}
	}
}

func TestObjects(t *testing.T) {
	upper, b := readtest.Rows{{2, -1}, {0, 3}}, pack[int32](vector, 2)+pack(7.0, 8.0)
	file := pack[int32](indexSet, 1, 0) + sparse[int32](upper) + b
	read.Gives(t, "the only matrix", file, upper)
	read.Gives(t, "the only vector", b, readtest.Rows{{7}, {8}})
	reader("3", input.AnyMatrix).Gives(t, "by position", file, readtest.Rows{{7}, {8}})
	reader("", input.SymmetricMatrix).Gives(t, "sbaij", file, readtest.Rows{{2, -1}, {-1, 3}})
}

func TestRefusals(t *testing.T) {
	start := pack[int32](matrix, 2, 2, 4, 2, 2, 0, 1, 0, 1)
	single := start + pack[float32](1, 2, 3, 4)
	read.Refuses(t, map[string]readtest.Refusal{
		"complex":             {File: start + pack(1.0, 0, 2, 0, 3, 0, 4, 0), Kind: input.ErrUnsupported, Words: "complex"},
		"single":              {File: single, Words: "single-precision"},
		"single and a vector": {File: single + pack[int32](vector, 2) + pack[float32](1, 2), Kind: input.ErrUnsupported, Words: "another precision"},
		"NaN":                 {File: start + pack(1, 2, 3, math.NaN()), Kind: linop.ErrNonFinite},
		"lengths":             {File: pack[int32](matrix, 1, 1, 1, 2, 0) + pack(1.0), Words: "declares 1"},
		"negative length":     {File: pack[int32](matrix, 2, 2, 1, -1, 2, 0) + pack(1.0), Words: "pointers"},
		"column":              {File: pack[int32](matrix, 1, 1, 1, 1, 1) + pack(1.0), Words: "outside"},
		"negative size":       {File: pack[int32](matrix, -1, 1, 0), Words: "negative"},
		"claims too much":     {File: pack[int64](matrix, 1<<40, 1<<40, -1), Words: "truncated"},
	})
}

func FuzzRead(f *testing.F) {
	rows := readtest.Rows{{1, 0}, {2, 3}}
	read.Fuzz(f, sparse[int32](rows), sparse[int64](rows)+pack[int64](vector, 1)+pack(1.0), pack[int32](matrix, 1, 2, -1)+pack(1.0, 2))
}
