package numpy

import (
	"archive/zip"
	"context"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders/internal/input"
)

// IsNPZ reports whether every member of the archive is named as a .npy array.
func IsNPZ(z *zip.Reader) bool {
	return !slices.ContainsFunc(z.File, func(f *zip.File) bool { return !strings.HasSuffix(f.Name, ".npy") })
}

// ReadNPZ reads the named array of an archive. Without a name it reads the
// sparse matrix that scipy.sparse.save_npz wrote, or the only numeric array.
func ReadNPZ(ctx context.Context, r io.Reader, variable string, limits input.Limits) (input.Contents, error) {
	in := input.NewReader(ctx, r, limits)
	z, err := in.Zip()
	if err != nil {
		return input.Contents{}, err
	}
	a := archive{in: in, files: map[string]*zip.File{}}
	for _, f := range z.File {
		a.files[strings.TrimSuffix(f.Name, ".npy")] = f
	}
	if variable == "" && a.isSparse() {
		m, err := a.readSparse(ctx)
		return input.Contents{Matrix: m}, err
	}
	chooser := input.NewChooser(variable)
	for _, f := range z.File {
		if err := in.WithZipMember(f, func(member *input.Reader) error { return offer(chooser, f, member) }); err != nil {
			return input.Contents{}, err
		}
	}
	return chooser.Result()
}

func offer(chooser *input.Chooser, f *zip.File, member *input.Reader) error {
	name := strings.TrimSuffix(f.Name, ".npy")
	h, err := readHeader(member)
	if err != nil {
		return input.InVariable(name, err)
	}
	description, role := h.describe()
	return chooser.Offer(input.Variable{Name: name, Description: description}, role, func() (mat.Matrix, error) {
		return readDense(member, h)
	})
}

// archive finds arrays by name.
type archive struct {
	in    *input.Reader
	files map[string]*zip.File
}

// with calls use with the named array's header and data.
func (a archive) with(name string, use func(*input.Reader, header) error) error {
	f := a.files[name]
	if f == nil {
		return input.Malformed("the sparse matrix lacks its array %q", name)
	}
	return input.InVariable(name, a.in.WithZipMember(f, func(member *input.Reader) error {
		h, err := readHeader(member)
		if err != nil {
			return err
		}
		return use(member, h)
	}))
}

// array is an array's numbers with the last index running fastest.
type array[T input.Number] struct {
	shape  []int
	values []T
}

// load returns an array of indices or sizes.
func load[T int | int32](a archive, name string) (array[T], error) {
	parts, err := loadParts[T](a, name)
	if err != nil {
		return array[T]{}, err
	}
	if len(parts) > 1 {
		return array[T]{}, input.InVariable(name, input.Malformed("an index or a size cannot be complex"))
	}
	return parts[0], nil
}

// loadParts returns an array's real part, and then its imaginary part if it is complex.
func loadParts[T input.Number](a archive, name string) (out []array[T], err error) {
	err = a.with(name, func(member *input.Reader, h header) error {
		parts, err := member.Request.Parts(h.isComplex())
		if err != nil {
			return err
		}
		data, err := readData[T](member, h, parts)
		for _, values := range data {
			if h.fortran {
				values = reverseAxes(values, h.shape)
			}
			out = append(out, array[T]{h.shape, values})
		}
		return err
	})
	return out, err
}

// reverseAxes reorders values whose first index runs fastest.
func reverseAxes[T input.Number](values []T, shape []int) []T {
	out := make([]T, len(values))
	for p, v := range values {
		q := 0
		for _, n := range shape {
			q, p = q*n+p%n, p/n
		}
		out[q] = v
	}
	return out
}
