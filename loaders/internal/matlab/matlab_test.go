package matlab_test

import (
	"bytes"
	"compress/zlib"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/linop"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/matlab"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
)

func reader(variable string) readtest.Reader {
	return func(ctx context.Context, r io.Reader, limits input.Limits) (mat.Matrix, error) {
		contents, err := matlab.Read(ctx, r, variable, limits)
		return contents.Matrix, err
	}
}

// writer lays out MAT-files by hand, in one byte order.
type writer struct{ binary.ByteOrder }

var little, big = writer{binary.LittleEndian}, writer{binary.BigEndian}

func pack[T uint8 | int16 | uint16 | int32 | float32 | float64](w writer, values ...T) string {
	raw, _ := binary.Append(nil, w.ByteOrder, values)
	return string(raw)
}

func (w writer) element(kind int32, data string) string {
	if n := int32(len(data)); n > 0 && n <= 4 {
		return pack(w, n<<16|kind) + data + strings.Repeat("\x00", 4-len(data))
	}
	return pack(w, kind, int32(len(data))) + data + strings.Repeat("\x00", -len(data)&7)
}

func (w writer) ints(values ...int32) string      { return w.element(5, pack(w, values...)) }
func (w writer) doubles(values ...float64) string { return w.element(9, pack(w, values...)) }

func (w writer) array(name string, flags int32, dims []int32, parts ...string) string {
	return w.element(14, w.element(6, pack(w, flags, 0))+w.ints(dims...)+w.element(1, name)+strings.Join(parts, ""))
}

func (w writer) scalar(name string, v float64) string {
	return w.array(name, 6, []int32{1, 1}, w.doubles(v))
}

// structure takes one letter for each field's name.
func (w writer) structure(name, letters string, fields ...string) string {
	names := strings.Join(strings.Split(letters, ""), "\x00") + "\x00"
	return w.array(name, 2, []int32{1, 1}, slices.Concat([]string{w.ints(2), w.element(1, names)}, fields)...)
}

func (w writer) compressed(element string) string {
	var out bytes.Buffer
	z := zlib.NewWriter(&out)
	_, _ = io.WriteString(z, element)
	z.Close()
	return pack(w, 15, int32(out.Len())) + out.String()
}

func (w writer) file(elements ...string) string {
	return "MATLAB 5.0 MAT-file" + strings.Repeat(" ", 105) + pack[uint16](w, 0x100, 'M'<<8|'I') + strings.Join(elements, "")
}

func (w writer) level4(code, rows, cols int32, data string) string {
	if w == big {
		code += 1000
	}
	return pack(w, code, rows, cols, 0, 2) + "A\x00" + data
}

var dims = []int32{2, 3}

// files returns every way to store one matrix.
func files(w writer) map[string]string {
	sparse := w.array("A", 5, dims, w.ints(0, 1, 0, 0), w.ints(0, 1, 2, 3), w.doubles(1, -2, 3, 0))
	return map[string]string{
		"full":           w.file(w.array("A", 6, dims, w.doubles(1, 0, 0, -2, 3, 0))),
		"narrowed":       w.file(w.array("A", 6, dims, w.element(3, pack[int16](w, 1, 0, 0, -2, 3, 0)))),
		"single":         w.file(w.array("A", 7, dims, w.element(7, pack[float32](w, 1, 0, 0, -2, 3, 0)))),
		"sparse":         w.file(sparse),
		"compressed":     w.file(w.compressed(sparse)),
		"problem":        w.file(w.compressed(w.structure("Problem", "beA", w.scalar("", 9), w.element(14, ""), sparse))),
		"level 4":        w.level4(0, 2, 3, pack[float64](w, 1, 0, 0, -2, 3, 0)),
		"level 4 short":  w.level4(30, 2, 3, pack[int16](w, 1, 0, 0, -2, 3, 0)),
		"level 4 sparse": w.level4(2, 4, 3, pack[float64](w, 1, 2, 1, 2, 1, 2, 3, 3, 1, -2, 3, 0)),
	}
}

func TestStorage(t *testing.T) {
	for _, w := range []writer{little, big} {
		for name, file := range files(w) {
			reader("").Gives(t, w.String()+" "+name, file, readtest.Rows{{1, 0, 3}, {0, -2, 0}})
			reader("").RefusesEveryCut(t, w.String()+" "+name, file, 0)
		}
		reader("").Gives(t, "value within the last tag", w.file(w.array("A", 6, []int32{1, 1}, w.element(3, pack[int16](w, -1)))), readtest.Rows{{-1}})
		for name, values := range map[string]string{
			"logical doubles":               w.doubles(1),
			"logical bytes":                 w.element(9, "\x01"),
			"logical bytes with spare room": w.element(9, "\x01"+strings.Repeat("\x00", 15)),
		} {
			reader("").Gives(t, name, w.file(w.array("L", 0x205, []int32{2, 1}, w.ints(1), w.ints(0, 1), values)), readtest.Rows{{0}, {1}})
		}
	}
}

// Octave gives a sparse logical matrix the class of a full one. Where every entry
// is true, there are as many row indices as a full one has values.
func TestOctaveSparseLogical(t *testing.T) {
	const logicalUint8 = 0x209
	for _, w := range []writer{little, big} {
		for name, c := range map[string]struct {
			parts []string
			want  readtest.Rows
		}{
			"some":       {[]string{w.ints(0, 1, 1), w.ints(0, 2, 3), w.doubles(1, 1, 1)}, readtest.Rows{{1, 0}, {1, 1}}},
			"one":        {[]string{w.ints(1), w.ints(0, 1, 1), w.doubles(1)}, readtest.Rows{{0, 0}, {1, 0}}},
			"all":        {[]string{w.ints(0, 1, 0, 1), w.ints(0, 2, 4), w.doubles(1, 1, 1, 1)}, readtest.Rows{{1, 1}, {1, 1}}},
			"none":       {[]string{w.ints(), w.ints(0, 0, 0), w.doubles()}, readtest.Rows{{0, 0}, {0, 0}}},
			"full":       {[]string{w.element(2, "\x00\x01\x00\x01")}, readtest.Rows{{0, 0}, {1, 1}}},
			"full, wide": {[]string{w.ints(0, 1, 0, 1)}, readtest.Rows{{0, 0}, {1, 1}}},
		} {
			array := w.array("Logical", logicalUint8, []int32{2, 2}, c.parts...)
			reader("Logical").Gives(t, name, w.file(array, w.scalar("x", 1)), c.want)
			reader("").Gives(t, name+", compressed", w.file(w.compressed(array)), c.want)
		}
	}
}

func TestChoice(t *testing.T) {
	w := little
	file := w.file(w.structure("s", "xy", w.scalar("", 1), w.scalar("", 2)), w.scalar("bad", math.NaN()),
		w.compressed(w.scalar("x", 3)), w.structure("t", "z", w.scalar("", 4)))
	for variable, want := range map[string]float64{"s.x": 1, "y": 2, "x": 3, "t": 4} {
		reader(variable).Gives(t, variable, file, readtest.Rows{{want}})
	}
	for variable, matches := range map[string]int{"": 5, "s": 2, "X": 0} {
		contents, err := matlab.Read(t.Context(), strings.NewReader(file), variable, input.Limits{})
		var choice *input.VariableError
		if !errors.As(err, &choice) || choice.Matches != matches || len(contents.Variables) != 5 {
			t.Errorf("%q: got %v, want %d matches among 5 variables", variable, err, matches)
		}
	}
}

func TestRefusals(t *testing.T) {
	w := little
	nested := w.scalar("", 1)
	for range 20 {
		nested = w.structure("s", "s", nested)
	}
	flipped := []byte(files(w)["compressed"])
	flipped[len(flipped)-1] ^= 1
	reader("").Refuses(t, map[string]readtest.Refusal{
		"complex":        {File: w.file(w.array("A", 0x806, dims)), Kind: input.ErrUnsupported, Words: "complex"},
		"three axes":     {File: w.file(w.array("A", 6, []int32{1, 2, 3})), Kind: input.ErrUnsupported, Words: "3 dimensions"},
		"infinity":       {File: w.file(w.scalar("A", math.Inf(1))), Kind: linop.ErrNonFinite, Words: "row 1, column 1"},
		"too few":        {File: w.file(w.array("A", 6, []int32{1e9, 1e9}, w.doubles(1))), Words: "holds 1 numbers"},
		"row outside":    {File: w.file(w.array("A", 5, []int32{2, 1}, w.ints(2), w.ints(0, 1), w.doubles(1))), Words: "outside"},
		"pointers":       {File: w.file(w.array("A", 5, []int32{2, 1}, w.ints(0), w.ints(0, 2), w.doubles(1))), Words: "pointers"},
		"huge and empty": {File: w.file(w.array("A", 5, []int32{1e9, 1}, w.ints(0), w.ints(0, 1), w.doubles(1))), Kind: input.ErrLimit},
		"huge level 4":   {File: w.level4(0, 1e9, 1e9, ""), Words: "header claims"},
		"nested":         {File: w.file(nested), Kind: input.ErrLimit, Words: "Nesting"},
		"checksum":       {File: string(flipped), Words: "checksum"},
	})
}

func FuzzRead(f *testing.F) {
	var seeds []string
	for _, file := range files(little) {
		seeds = append(seeds, file)
	}
	reader("").Fuzz(f, append(seeds, big.file(big.structure("Problem", "Ab", big.scalar("", 1), big.scalar("", 2))))...)
}
