package loaders

import (
	"compress/bzip2"
	"compress/gzip"
	"context"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/entries"
	"github.com/istiefel/istiefel/loaders/internal/harwellboeing"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/matlab"
	"github.com/istiefel/istiefel/loaders/internal/nastran"
	"github.com/istiefel/istiefel/loaders/internal/numpy"
	"github.com/istiefel/istiefel/loaders/internal/petsc"
	"github.com/istiefel/istiefel/loaders/internal/table"
	"github.com/istiefel/istiefel/loaders/suitesparse"
)

// read reads a stream of any format.
func read(ctx context.Context, in *input.Reader, variable string) (File, error) {
	f, in, err := detect(in)
	if err != nil {
		return File{}, err
	}
	return readAs(ctx, f, in, variable)
}

func readAs(ctx context.Context, f format, in *input.Reader, variable string) (File, error) {
	switch f {
	case formatGzip, formatBzip2:
		file, err := readCompressed(ctx, f, in, variable)
		return file.within(f), err
	case formatTar:
		return readTar(ctx, in, variable)
	case formatZip:
		return readZip(ctx, in, variable)
	case formatMAT:
		contents, err := matlab.Read(ctx, in, variable, in.Limits)
		return newFile(f, contents), err
	case formatPETSc:
		contents, err := petsc.Read(ctx, in, variable, in.Limits)
		return newFile(f, contents), err
	case formatOutput4:
		contents, err := nastran.ReadOutput4(ctx, in, variable, in.Limits)
		return newFile(f, contents), err
	case formatDMIG:
		contents, err := nastran.ReadDMIG(ctx, in, variable, in.Limits)
		return newFile(f, contents), err
	}
	if variable != "" {
		return File{Format: string(f)}, input.Unsupported("a %s file holds one matrix and no variables: leave out %q", f, ":"+variable)
	}
	m, err := readSingle(ctx, f, in)
	if list, ok := m.(*entries.Matrix); ok {
		if f = formatCoordinates; list.Numbering.Nodal() {
			f = formatAbaqus
		}
	}
	return File{Matrix: m, Format: string(f)}, err
}

func readSingle(ctx context.Context, f format, in *input.Reader) (mat.Matrix, error) {
	switch f {
	case formatMatrixMarket:
		return suitesparse.ReadMatrixMarket(ctx, in, in.Limits)
	case formatHarwellBoeing:
		return assemble.Matrix(harwellboeing.Read(ctx, in, in.Limits))
	case formatNPY:
		return numpy.ReadNPY(ctx, in, in.Limits)
	}
	return table.Read(ctx, in, in.Limits)
}

func readCompressed(ctx context.Context, f format, in *input.Reader, variable string) (File, error) {
	var decompressor io.Reader
	if f == formatBzip2 {
		decompressor = bzip2.NewReader(in)
	} else {
		z, err := gzip.NewReader(in)
		if err != nil {
			return File{}, input.Damage(string(f), err)
		}
		decompressor = z
	}
	plain, err := in.Inflate(string(f), decompressor)
	if err != nil {
		return File{}, err
	}
	file, err := read(ctx, plain, variable)
	if err == nil {
		return file, plain.Drain()
	}
	// Damaged compressed data first show as nonsense in what they yield.
	if damage := plain.Failure(); damage != nil {
		err = damage
	}
	return file, err
}

func newFile(f format, c input.Contents) File {
	return File{Matrix: c.Matrix, Format: string(f), Variable: c.Variable, Variables: c.Variables}
}

// within adds a wrapping to the format's name.
func (f File) within(wrapping format) File {
	if f.Format != "" {
		f.Format += ", "
	}
	f.Format += string(wrapping)
	return f
}
