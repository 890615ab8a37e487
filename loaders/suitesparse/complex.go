package suitesparse

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// readComplex reads the entries of a complex file, as an *assemble.Complex.
func readComplex(ctx context.Context, h *header, lines *text.Lines) (mat.Matrix, error) {
	if h.array {
		blocks, err := readEntries(h, lines, func(t assemble.Triplet, im float64) [2]float64 { return [2]float64{t.Value, im} })
		if err != nil {
			return nil, err
		}
		values := separate(blocks, h.entries)
		return assemble.FromParts(2, func(p int) (mat.Matrix, error) { return h.dense(h.symmetries()[p], values[p]) })
	}
	blocks, err := readEntries(h, lines, func(t assemble.Triplet, im float64) [2]assemble.Triplet {
		return [2]assemble.Triplet{t, {Row: t.Row, Col: t.Col, Value: im}}
	})
	if err != nil {
		return nil, err
	}
	entries := separate(blocks, h.entries)
	return assemble.TripletParts(ctx, h.rows, h.cols, h.symmetries(), [][][]assemble.Triplet{{entries[0]}, {entries[1]}})
}

// separate returns the first and the second items of so many pairs, and releases the blocks.
func separate[T any](blocks [][][2]T, count int) [2][]T {
	first, second := make([]T, 0, count), make([]T, 0, count)
	for b, block := range blocks {
		for _, pair := range block {
			first, second = append(first, pair[0]), append(second, pair[1])
		}
		blocks[b] = nil
	}
	return [2][]T{first, second}
}
