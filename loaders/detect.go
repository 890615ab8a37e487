package loaders

import (
	"bytes"
	"cmp"
	"regexp"

	"github.com/istiefel/istiefel/loaders/internal/harwellboeing"
	"github.com/istiefel/istiefel/loaders/internal/input"
	"github.com/istiefel/istiefel/loaders/internal/matlab"
	"github.com/istiefel/istiefel/loaders/internal/nastran"
	"github.com/istiefel/istiefel/loaders/internal/numpy"
	"github.com/istiefel/istiefel/loaders/internal/petsc"
	"github.com/istiefel/istiefel/loaders/internal/text"
)

// format is a format's name as File.Format gives it.
type format string

const (
	formatGzip          format = "gzip"
	formatBzip2         format = "bzip2"
	formatTar           format = "tar"
	formatZip           format = "zip"
	formatMatrixMarket  format = "Matrix Market"
	formatHarwellBoeing format = "Harwell-Boeing/Rutherford-Boeing"
	formatMAT           format = "MATLAB"
	formatNPY           format = "NumPy .npy"
	formatNPZ           format = "NumPy .npz"
	formatPETSc         format = "PETSc binary"
	formatOutput4       format = "Nastran OUTPUT4"
	formatDMIG          format = "Nastran DMIG"
	formatCoordinates   format = "coordinate rows"
	formatAbaqus        format = "Abaqus matrix"
	formatTable         format = "plain table"
)

// detect finds the format from the stream's first bytes, and returns the stream
// to read it from, which for text is decoded.
func detect(in *input.Reader) (format, *input.Reader, error) {
	head := in.Head()
	if f := binaryFormat(head); f != "" {
		return f, in, nil
	}
	if err := refuseBinary(head); err != nil {
		return "", nil, err
	}
	in = text.Decode(in)
	switch head = in.Head(); {
	case isMarkup.Match(head[:min(len(head), sniffed)]):
		return "", nil, input.AtLine(1, input.Malformed("this is an HTML or XML page, not a matrix: a download probably saved an error or login page in its place"))
	case text.HasBanner(head):
		return formatMatrixMarket, in, nil
	case harwellboeing.IsHarwellBoeing(head):
		return formatHarwellBoeing, in, nil
	case nastran.IsTextOutput4(head):
		return formatOutput4, in, nil
	case nastran.IsBulkData(head):
		return formatDMIG, in, nil
	}
	return formatTable, in, cmp.Or(in.Failure(), refuseText(head))
}

func binaryFormat(head []byte) format {
	switch {
	case hasAt(head, 0, "\x1f\x8b"):
		return formatGzip
	case hasAt(head, 0, "BZh") && (hasAt(head, 4, "1AY&SY") || hasAt(head, 4, "\x17rE8P\x90")):
		return formatBzip2
	case hasAt(head, 0, "PK\x03\x04"), hasAt(head, 0, "PK\x05\x06"):
		return formatZip
	case numpy.IsNPY(head):
		return formatNPY
	case hasAt(head, 257, "ustar\x00"), hasAt(head, 257, "ustar  \x00"):
		return formatTar
	case petsc.IsPETSc(head):
		return formatPETSc
	case nastran.IsBinaryOutput4(head):
		return formatOutput4
	case matlab.IsMAT(head):
		return formatMAT
	}
	return ""
}

func hasAt(head []byte, offset int, signature string) bool {
	return len(head) >= offset && bytes.HasPrefix(head[offset:], []byte(signature))
}

// refuseBinary names the formats that users have and that are not read.
func refuseBinary(head []byte) error {
	const hdf5, unpack = "\x89HDF\r\n\x1a\n", "decompress it first, or pipe it to standard input"
	const output2, export = "a Nastran OUTPUT2 file", "export the matrices with OUTPUT4, or as DMIG to a punch file"
	for _, known := range []struct {
		offset                  int
		signature, what, wayOut string
	}{
		{0, hdf5, "an HDF5 file", "save the matrix as .npy, .npz or .mtx, or from MATLAB or Octave with -v7"},
		{512, hdf5, "an HDF5 file", "save the matrix as .npy, .npz or .mtx, or from MATLAB or Octave with -v7"},
		{0, "\xfd7zXZ\x00", "xz-compressed", unpack},
		{0, "\x28\xb5\x2f\xfd", "zstd-compressed", unpack},
		{0, "\x04\x22\x4d\x18", "lz4-compressed", unpack},
		{0, "\x1f\x9d", "a .Z file", unpack},
		{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip archive", "unpack it first"},
		{0, "\xd0\xcf\x11\xe0", "an Excel workbook or another Office file", "save the sheet as CSV"},
		{0, "Octave-1-", "Octave's own binary format", "save it with -v7"},
		// OUTPUT2 starts with a Fortran record of one word, which counts the words of the next.
		{0, "\x04\x00\x00\x00\x03\x00\x00\x00\x04\x00\x00\x00\x0c", output2, export},
		{0, "\x04\x00\x00\x00\x02\x00\x00\x00\x04\x00\x00\x00\x08", output2, export},
		{3, "\x04\x00\x00\x00\x03\x00\x00\x00\x04\x00\x00\x00\x0c", output2, export},
		{3, "\x04\x00\x00\x00\x02\x00\x00\x00\x04\x00\x00\x00\x08", output2, export},
		{0, "\x08\x00\x00\x00\x03\x00\x00\x00\x00\x00\x00\x00\x08\x00\x00\x00\x18", output2, export},
		{0, "\x08\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00\x08\x00\x00\x00\x10", output2, export},
		{0, "\x80\x04\x95", "a Python pickle", "save the matrix with numpy.save or scipy.sparse.save_npz"},
		{0, "\x80\x05\x95", "a Python pickle", "save the matrix with numpy.save or scipy.sparse.save_npz"},
	} {
		if hasAt(head, known.offset, known.signature) {
			return input.Unsupported("this is %s, which is not supported: %s", known.what, known.wayOut)
		}
	}
	return nil
}

// sniffed is how much text is searched for signs of another kind of file.
const sniffed = 1024

var isMarkup = regexp.MustCompile(`(?i)^\s*<(!doctype|!--|\?xml|html|head|body|title|meta|h1|script|error|br\b|div\b|pre>|center>)`)

// refuseText names what would otherwise be tried as a table.
func refuseText(head []byte) error {
	start := head[:min(len(head), sniffed)]
	switch {
	case len(head) == 0:
		return input.Malformed("the file is empty")
	case bytes.IndexByte(start, 0) >= 0:
		return input.Unsupported("this is a binary file of an unknown format: the binary formats read are MATLAB .mat, NumPy .npy and .npz, PETSc's, and Nastran's OUTPUT4")
	case hasAt(head, 0, "version https://git-lfs"):
		return input.AtLine(1, input.Malformed("this is a Git LFS pointer, not the file itself: run git lfs pull"))
	}
	return nil
}
