package nastran_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
)

// reader goes through package loaders, since recognizing these files is part of reading them.
func reader(spec string) readtest.Reader {
	return func(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
		return loaders.Load(ctx, spec, &loaders.Options{Stdin: r, Limits: limits})
	}
}

var read = reader("-")

// output4 is a way to write an OUTPUT4 file.
type output4 struct {
	order binary.ByteOrder // nil for text
	wide  bool             // whether a word has 64 bits
	// numberType is 1 for single and 2 for double precision, and lead the words before a string, or 0 for whole columns.
	numberType, lead int
}

func (o output4) integers(values ...int) (out string) {
	for _, v := range values {
		switch {
		case o.order == nil:
			out += fmt.Sprintf("%8d", v)
		case o.wide:
			out += pack(o, int64(v))
		default:
			out += pack(o, int32(v))
		}
	}
	if o.order == nil {
		out += "\n"
	}
	return out
}

func pack[T int32 | int64 | float32 | float64](o output4, v T) string {
	raw, _ := binary.Append(nil, o.order, v)
	return string(raw)
}

func (o output4) reals(values ...float64) (out string) {
	for i, v := range values {
		switch {
		case o.order == nil:
			if out += fmt.Sprintf("%23.16E", v); i%3 == 2 || i == len(values)-1 {
				out += "\n"
			}
		case o.wide || o.numberType == 2:
			out += pack(o, v)
		default:
			out += pack(o, float32(v))
		}
	}
	return out
}

func (o output4) record(content string) string {
	if o.order == nil {
		return content
	}
	return pack(o, int32(len(content))) + content + pack(o, int32(len(content)))
}

func (o output4) file(name string, form int, rows readtest.Rows) string {
	words, height, cols := o.numberType, len(rows), len(rows[0])
	if o.lead == 2 {
		height = -height
	}
	header := o.integers(cols, height, form, o.numberType)
	switch {
	case o.order == nil:
		header = fmt.Sprintf("%s%-8s1P,3E23.16\n", strings.TrimSuffix(header, "\n"), name)
	case o.wide:
		header, words = header+fmt.Sprintf("%-16s", name), 1
	default:
		header += fmt.Sprintf("%-8s", name)
	}
	out := o.record(header)
	for j := range cols {
		column := mat.Col(nil, j, readtest.Dense(rows))
		first := slices.IndexFunc(column, func(v float64) bool { return v != 0 })
		switch {
		case first < 0:
		case o.lead > 0:
			out += o.strings(j, column, words)
		case o.order == nil:
			out += o.integers(j+1, first+1, len(column)-first) + o.reals(column[first:]...)
		default:
			out += o.record(o.integers(j+1, first+1, words*(len(column)-first)) + o.reals(column[first:]...))
		}
	}
	return out + o.record(o.integers(cols+1, 1, 1)+o.reals(1))
}

func (o output4) strings(j int, column []float64, words int) string {
	content, size := "", 0
	for i := 0; i < len(column); i++ {
		run := slices.Index(append(slices.Clone(column[i:]), 0), 0)
		if run == 0 {
			continue
		}
		if o.lead == 2 {
			content += o.integers(run*words+1, i+1)
		} else {
			content += o.integers((run*words+1)<<16 + i + 1)
		}
		content, size, i = content+o.reals(column[i:i+run]...), size+o.lead+run*words, i+run
	}
	return o.record(o.integers(j+1, 0, size) + content)
}

func allOutput4() (all []output4) {
	for kind := range 6 {
		for _, o := range []output4{{}, {order: binary.LittleEndian}, {order: binary.BigEndian}, {order: binary.LittleEndian, wide: true}} {
			o.numberType, o.lead = 1+kind%2, kind/2
			all = append(all, o)
		}
	}
	return all
}

func TestRandomOutput4(t *testing.T) {
	for seed, o := range slices.Repeat(allOutput4(), 3) {
		r := rand.New(rand.NewPCG(uint64(seed), 4))
		rows, cols := make(readtest.Rows, 1+r.IntN(8)), 1+r.IntN(4)
		for i := range rows {
			for range cols {
				rows[i] = append(rows[i], float64(min(r.IntN(3), 1))*float64(float32(r.NormFloat64())))
			}
		}
		name, file := fmt.Sprintf("%+v", o), o.file("KAA", 2, rows)
		read.Gives(t, name, file, rows)
		reader("-:KAA#2").Gives(t, name, o.file("KAA", 1, readtest.Rows{{9}})+file+o.file("MAA", 1, readtest.Rows{{9}}), rows)
		if seed%5 == 0 && o.order != nil && !o.wide { // The first byte of a wide file is the table "0".
			read.RefusesEveryCut(t, name, file, 0)
		}
	}
}

func TestOutput4Forms(t *testing.T) {
	o := output4{numberType: 2}
	read.Gives(t, "a triangle", o.file("K", 6, readtest.Rows{{2, 0}, {-1, 3}}), readtest.Rows{{2, -1}, {-1, 3}})
	read.Gives(t, "both triangles", o.file("K", 6, readtest.Rows{{2, -1}, {-1, 3}}), readtest.Rows{{2, -1}, {-1, 3}})
	read.Gives(t, "diagonal", o.file("M", 3, readtest.Rows{{2}, {3}}), readtest.Rows{{2, 0}, {0, 3}})
	read.Gives(t, "a table", strings.Repeat("       2       2       2       2\n", 2), readtest.Rows{{2, 2, 2, 2}, {2, 2, 2, 2}})
	good := o.file("K", 1, readtest.Rows{{2}, {3}})
	edit := func(old, edited string) string { return strings.Replace(good, old, edited, 1) }
	read.Refuses(t, map[string]readtest.Refusal{
		"complex":   {File: edit("2K", "4K"), Kind: input.ErrUnsupported, Words: "complex"},
		"factor":    {File: o.file("L", 4, readtest.Rows{{1}}), Kind: input.ErrUnsupported, Words: "form 4"},
		"truncated": {File: strings.Join(strings.SplitAfter(good, "\n")[:3], ""), Line: 3, Words: "truncated"},
		"rows":      {File: edit("1       1       2\n", "1       2       2\n"), Line: 3, Words: "has 2 rows"},
		"column":    {File: edit("1       1       2\n", "5       1       2\n"), Line: 2, Words: "column 5"},
		"NaN":       {File: edit("3.0000000000000000E+00", "NaN"), Kind: linop.ErrNonFinite, Line: 3},
	})
}

const (
	small = "DMIG    K       0       6       2\n" +
		"DMIG    K       7       1               7       1       4.              +A\n" +
		"+A      30              -.15+1\n" +
		"DMIG    K       30      0               30      0       300.-2\n"
	large = "$ punched\nDMIG    K              0       6       2       0                       2\n" +
		"DMIG*   K                              7               1\n" +
		"*                      7               1 4.000000000D+00\n" +
		"DMIG*   K                             30               0\n" +
		"*                      7               1-1.500000000D+00\n" +
		"*                     30               0 3.000000000D+00\n"
	free = "dmig,k,7,1,,7,1,4.,,+\n+,30,0,-1.5 $ coupling\nGRID,7,,0.,0.,0.\n,1,2,3.\nDMIG,K,30,,,7,1,-1.5,\n,30,,3.\nDMIG,K,0,1,1\n"
)

func TestDMIG(t *testing.T) {
	for name, file := range map[string]string{
		"small fields": small, "large fields": large, "free fields": free,
		"tabs":              "DMIG\tK\t0\t6\t2\nDMIG\tK\t7\t1\t\t7\t1\t4.\n\t30\t\t-1.5\nDMIG\tK\t30\t\t\t30\t\t3.\n",
		"after many points": strings.Repeat("GRID           7              0.      0.      0.\n", 2000) + large,
		"beside a load":     "DMIG,P,0,9,1,,,,1\nDMIG,P,1,0,,7,1,5.\n" + large,
	} {
		read.Gives(t, name, file, readtest.Rows{{4, -1.5}, {-1.5, 3}})
	}
	read.Gives(t, "a title", "DMIG export of K\nGRID with 5 points\n1.5 2\n", readtest.Rows{{1.5, 2}})
	read.Refuses(t, map[string]readtest.Refusal{
		"a model":     {File: "BEGIN BULK\nCBAR,1,1,1,2\n", Kind: input.ErrUnsupported, Words: "OUTPUT4"},
		"complex":     {File: "DMIG,K,0,6,3\nDMIG,K,1,1,,1,1,2.,1.\n", Kind: input.ErrUnsupported, Words: "complex"},
		"rectangular": {File: "DMIG,P,0,9,1\nDMIG,P,1,0,,7,1,5.\n", Kind: input.ErrUnsupported, Words: "form 9"},
		"no header":   {File: large[strings.Index(large, "DMIG*"):], Words: "no header"},
		"no entries":  {File: "DMIG,K,0,6,1\n", Words: "no entries"},
		"twice":       {File: small + small, Line: 5, Words: "second DMIG header"},
		"component":   {File: "DMIG,K,0,6,1\nDMIG,K,1,1,,1,7,2.\n", Line: 2, Words: "components"},
		"no value":    {File: large[:len(large)-17], Line: 7, Words: "truncated"},
		"blanks":      {File: "DMIG K 0 6 1\n", Line: 1, Words: "columns"},
	})
}

func FuzzRead(f *testing.F) {
	seeds := []string{small, large, free}
	for _, o := range allOutput4() {
		seeds = append(seeds, o.file("K", 6, readtest.Rows{{1, 0}, {0, 2}}))
	}
	read.Fuzz(f, seeds...)
}
