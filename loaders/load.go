// Package loaders reads a matrix from a file whose format it finds by content,
// and writes one in the format that a file's ending names.
//
// It reads Matrix Market, Harwell-Boeing and Rutherford-Boeing, MATLAB up to
// version 7, NumPy and SciPy, PETSc, Nastran's OUTPUT4 and DMIG, plain tables, and
// the lists of entries that CalculiX and Abaqus write; tar and zip archives of
// those; and gzip or bzip2 around any of them. A file that is damaged or could
// mean two things is an error, never a guess.
//
// A complex matrix is a pair of real ones, as linop.NewComplex takes it. See
// LoadComplex and SaveComplex.
package loaders

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/assemble"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/suitesparse"
)

// Options adjusts reading. The zero value and a nil pointer work.
type Options struct {
	// Limits bounds what a file may ask for.
	Limits Limits
	// Collection fetches and caches ss:GROUP/NAME.
	Collection suitesparse.Collection
	// Stdin is what "-" reads. The default is os.Stdin.
	Stdin io.Reader
	// Need lets plain text be read as a list of entries where a table would not
	// do. The default is AnyMatrix.
	Need Need
	// Coordinates reads plain text as a list of entries whatever its shape, or
	// fails. Other formats ignore it. With AnyMatrix, the largest row index and the
	// largest column index are the size.
	Coordinates bool
	// Complex lets Open read complex data, into File.Matrix and File.Imaginary.
	// Load refuses them and LoadComplex reads them, whatever it says.
	Complex bool
}

// File is a matrix and what its file says about itself.
type File struct {
	// Matrix is a *sparsemat.CSR or a *mat.Dense. A vector is n x 1.
	Matrix mat.Matrix
	// Imaginary is nil unless the data are complex, which needs Options.Complex.
	// It then has the size and the type of Matrix, which is the real part.
	Imaginary mat.Matrix
	// Format names the format and then its wrappings, as "Matrix Market, tar, gzip".
	Format string
	// Variable is the matrix's name in a file that has variables.
	Variable string
	// Variables lists all of them, in the file's order.
	Variables []Variable
	// Warnings say what is doubtful in a file that was read all the same, such as a
	// last number that may be cut short. Each is an *Error.
	Warnings []error
	// Notes say how a list of entries was read: its numbering, its size and its
	// triangles. Each starts with the file's name.
	Notes []string

	origin *origin
}

// Load returns the matrix that spec names, as a *sparsemat.CSR or a *mat.Dense.
// A spec is a path, "-" for standard input, or ss:GROUP/NAME for a matrix of the
// SuiteSparse collection; ":variable" after it picks one of several variables.
// Every error is an *Error. That for complex data matches ErrUnsupported.
func Load(ctx context.Context, spec string, opts *Options) (mat.Matrix, error) {
	f, err := Open(ctx, spec, withComplex(opts, false))
	return f.Matrix, err
}

// LoadComplex is Load for a matrix that may be complex. It returns the real and the
// imaginary part, which are both sparse or both dense; im is nil if the data are real.
// Complex data are read from Matrix Market, .npy, .npz and .mat, and refused elsewhere.
func LoadComplex(ctx context.Context, spec string, opts *Options) (re, im mat.Matrix, err error) {
	f, err := Open(ctx, spec, withComplex(opts, true))
	return f.Matrix, f.Imaginary, err
}

func withComplex(opts *Options, admitted bool) *Options {
	changed := *cmp.Or(opts, new(Options))
	changed.Complex = admitted
	return &changed
}

// Open is Load that also returns the format, the variables, warnings and notes.
// As far as the first two are known, they are set beside an error too, such as a
// *VariableError.
func Open(ctx context.Context, spec string, opts *Options) (File, error) {
	if opts == nil {
		opts = new(Options)
	}
	name, variable := splitSpec(spec)
	f, err := open(ctx, name, variable, opts)
	if err != nil {
		f.Matrix, f.Warnings = nil, nil
		return f, inFile(name, err)
	}
	for i, warning := range f.Warnings {
		f.Warnings[i] = inFile(name, warning)
	}
	if c, ok := f.Matrix.(*assemble.Complex); ok {
		f.Matrix, f.Imaginary = c.Matrix, c.Imaginary
	}
	f.settle(name)
	return f, nil
}

func inFile(name string, err error) *Error {
	e := input.Locate(err)
	if e.File = name; name == "-" {
		e.File = "standard input"
	}
	return e
}

const collectionPrefix = "ss:"

// splitSpec parts a spec into its source and its variable. A file whose own
// name holds a colon comes first.
func splitSpec(spec string) (name, variable string) {
	if exists(spec) {
		return spec, ""
	}
	if rest, ok := strings.CutPrefix(spec, collectionPrefix); ok {
		rest, variable, _ = strings.Cut(rest, ":")
		return collectionPrefix + rest, variable
	}
	for at := strings.LastIndexByte(spec, ':'); at > 0; at = strings.LastIndexByte(spec[:at], ':') {
		if spec[:at] == "-" || exists(spec[:at]) {
			return spec[:at], spec[at+1:]
		}
	}
	return spec, ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func open(ctx context.Context, name, variable string, opts *Options) (File, error) {
	if name == "-" {
		if opts.Stdin != nil {
			return readStream(ctx, opts.Stdin, variable, opts)
		}
		return readStream(ctx, os.Stdin, variable, opts)
	}
	matrix, fetched := strings.CutPrefix(name, collectionPrefix)
	if !fetched || exists(name) {
		return readFile(ctx, name, variable, opts)
	}
	collection := opts.Collection
	collection.MaxBytes = cmp.Or(collection.MaxBytes, opts.Limits.Decompressed)
	path, err := collection.Fetch(ctx, matrix)
	if err != nil {
		return File{}, err
	}
	f, err := readFile(ctx, path, variable, opts)
	if errors.Is(err, ErrMalformed) {
		e := input.Locate(err)
		e.Err = fmt.Errorf("%w; delete %s to download it again", e.Err, path)
		return f, e
	}
	return f, err
}

func readFile(ctx context.Context, path, variable string, opts *Options) (File, error) {
	if path == "" {
		return File{}, errors.New("the file name is empty")
	}
	f, err := os.Open(path)
	if system := (*fs.PathError)(nil); errors.As(err, &system) {
		if strings.Contains(path, "://") {
			return File{}, input.Unsupported("addresses are not read: download the file, or name a SuiteSparse matrix as ss:GROUP/NAME")
		}
		return File{}, system.Err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return File{}, input.Unsupported("it is a folder, not a file")
	}
	return readStream(ctx, f, variable, opts)
}

func readStream(ctx context.Context, r io.Reader, variable string, opts *Options) (File, error) {
	in := input.NewReader(ctx, r, opts.Limits)
	if in.Left() == input.Unknown && ctx.Done() != nil {
		// A read from a pipe or a terminal may never return, and cannot be
		// interrupted. It is left to a goroutine that ends with that read.
		piped, feed := io.Pipe()
		defer piped.Close()
		defer context.AfterFunc(ctx, func() { feed.CloseWithError(ctx.Err()) })()
		go func() {
			_, err := io.Copy(feed, r)
			feed.CloseWithError(err)
		}()
		in = input.NewReader(ctx, piped, opts.Limits)
	}
	in.Request = input.Request{Need: opts.Need, Coordinates: opts.Coordinates, Complex: opts.Complex}
	f, err := read(ctx, in, variable)
	f.Warnings = *in.Warnings
	return f, err
}
