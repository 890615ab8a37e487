package loaders_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/loaders/internal/readtest"
)

// One matrix in each text format.
const (
	market = "%%MatrixMarket matrix coordinate real symmetric\n% Größe\n2 2 3\n1 1 4.0e0\n2 1 -1.5\n2 2 3\n"
	boeing = "Größe\n 3 1 1 1\nrsa 2 2 3 0\n(3I2) (3I2) (3E8.1)\n 1 3 4\n 1 2 2\n 4.0e+00-1.5e+00 3.0e+00\n"
	plain  = "Größe\n4.0e0 -1.5\n-1.5 3\n"
	other  = "%%MatrixMarket matrix array real general\n1 1\n9\n"
)

var want = readtest.Rows{{4, -1.5}, {-1.5, 3}}

func stdin(spec string) readtest.Reader {
	return func(ctx context.Context, r io.Reader, limits loaders.Limits) (mat.Matrix, error) {
		return loaders.Load(ctx, spec, &loaders.Options{Stdin: r, Limits: limits})
	}
}

func gzipped(file string) string {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	_, _ = io.WriteString(z, file)
	z.Close()
	return out.String()
}

// tarred and zipped take names and contents in turn.
func tarred(members ...string) string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for i := 0; i < len(members); i += 2 {
		_ = w.WriteHeader(&tar.Header{Name: members[i], Size: int64(len(members[i+1]))})
		_, _ = io.WriteString(w, members[i+1])
	}
	w.Close()
	return out.String()
}

func zipped(members ...string) string {
	var out bytes.Buffer
	z := zip.NewWriter(&out)
	for i := 0; i < len(members); i += 2 {
		w, _ := z.Create(members[i])
		_, _ = io.WriteString(w, members[i+1])
	}
	z.Close()
	return out.String()
}

func TestTextAsPeopleSaveIt(t *testing.T) {
	replace := func(old, edited string) func(string) string { return strings.NewReplacer(old, edited).Replace }
	encode := func(e encoding.Encoding) func(string) string {
		return func(s string) string { s, _ = e.NewEncoder().String(s); return s }
	}
	for name, change := range map[string]func(string) string{
		"clean":             func(s string) string { return s },
		"UTF-8 mark":        encode(unicode.UTF8BOM),
		"UTF-16LE":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE":          encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE unmarked": encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":            encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"Latin-1":           encode(charmap.ISO8859_1),
		"CRLF":              replace("\n", "\r\n"),
		"CRCRLF":            replace("\n", "\r\r\n"),
		"CR":                replace("\n", "\r"),
		"blank lines":       replace("\n", "  \n\n"),
		"tabs":              replace(" ", "\t"),
		"D exponents":       strings.NewReplacer("e0", "D0", "e+", "d+").Replace,
		"upper case":        strings.ToUpper,
		"no final newline":  strings.TrimSpace,
		"DOS end of file":   func(s string) string { return s + "\x1a" },
		"title":             func(s string) string { return "\nMatrix Market export of K\n" + s },
		"gzip":              gzipped,
		"gzip in pieces":    func(s string) string { return gzipped(s[:9]) + gzipped(s[9:]) },
	} {
		for format, file := range map[string]string{"Matrix Market": market, "Harwell-Boeing": boeing, "table": plain} {
			// Tabs in place of a fixed-width line's blanks leave no columns to go by.
			if name == "tabs" {
				file = strings.Replace(file, "e+00-", "e+00 -", 1)
			}
			stdin("-").Gives(t, format+", "+name, change(file), want)
		}
	}
}

func TestArchives(t *testing.T) {
	members := []string{"k/k_b.mtx", other, "k/._k.mtx", "\x00\x05", "k/k.txt", "notes", "k/k.rb", boeing, "k/k_M.mtx.gz", gzipped(market)}
	for format, file := range map[string]string{"tar, gzip": gzipped(tarred(members...)), "zip": zipped(members...)} {
		for _, spec := range []string{"-", "-:k", "-:k/k.rb", "-:M", "-:k_M"} {
			stdin(spec).Gives(t, format+" "+spec, file, want)
		}
		f, err := loaders.Open(t.Context(), "-:b", &loaders.Options{Stdin: strings.NewReader(file)})
		if err != nil || f.Matrix.At(0, 0) != 9 || f.Format != "Matrix Market, "+format || f.Variable != "k/k_b.mtx" || len(f.Variables) != 4 {
			t.Errorf("%s: got %+v, %v", format, f, err)
		}
		stdin("-").RefusesEveryCut(t, format, file, 0)
	}
	stdin("-:inner:b").Gives(t, "archive in an archive", tarred("inner.zip", zipped("a.mtx", other, "b.mtx", market)), want)
	stdin("-").Gives(t, "one table", zipped("K.txt", plain), want)
	_, err := stdin("-")(t.Context(), strings.NewReader(tarred("K.mtx", market, "M.mtx", market)), loaders.Limits{})
	if choice := (*loaders.VariableError)(nil); !errors.As(err, &choice) || !strings.Contains(err.Error(), "M.mtx") {
		t.Errorf("got %v, want a list of the members", err)
	}
}

func TestRefusals(t *testing.T) {
	flipped := []byte(gzipped(market))
	flipped[len(flipped)-6] ^= 1
	stdin("-").Refuses(t, map[string]readtest.Refusal{
		"empty":       {Words: "standard input: the file is empty"},
		"HTML":        {File: "\n<!DOCTYPE html>\n<h1>404</h1>\n404\n", Line: 1, Words: "HTML"},
		"LFS":         {File: "version https://git-lfs.github.com/spec/v1\nsize 12\n", Line: 1, Words: "git lfs pull"},
		"HDF5":        {File: "\x89HDF\r\n\x1a\n", Kind: loaders.ErrUnsupported, Words: "-v7"},
		"xz":          {File: "\xfd7zXZ\x00", Kind: loaders.ErrUnsupported, Words: "decompress"},
		"workbook":    {File: zipped("[Content_Types].xml", ""), Kind: loaders.ErrUnsupported, Words: "CSV"},
		"Octave":      {File: "# name: K\n# type: sparse matrix\n1 1 4\n", Kind: loaders.ErrUnsupported, Words: "Octave"},
		"OUTPUT2":     {File: "\x04\x00\x00\x00\x03\x00\x00\x00\x04\x00\x00\x00\x0c\x00\x00\x00", Kind: loaders.ErrUnsupported, Words: "Nastran OUTPUT2"},
		"raw doubles": {File: "\x00\x00\x00\x00\x00\x00\xf0\x3f", Kind: loaders.ErrUnsupported, Words: "binary"},
		"checksum":    {File: string(flipped), Words: "checksum"},
		"cut gzip":    {File: gzipped(market)[:40], Words: "truncated"},
		"in a member": {File: tarred("k/k.mtx", strings.Replace(market, "-1.5", "-1,5", 1)), Line: 5, Words: "standard input:k/k.mtx, line 5"},
	})
}

func TestLimits(t *testing.T) {
	for limit, c := range map[string]struct {
		file   string
		limits loaders.Limits
	}{
		"Rows":         {market, loaders.Limits{Rows: 1}},
		"Entries":      {plain, loaders.Limits{Entries: 3}},
		"EmptyRows":    {strings.Replace(market, "2 2 3", "99 99 3", 1), loaders.Limits{EmptyRows: 9}},
		"LineLength":   {market + "%" + strings.Repeat("x", 1<<18), loaders.Limits{LineLength: 99}},
		"Nesting":      {gzipped(gzipped(gzipped(market))), loaders.Limits{Nesting: 2}},
		"Decompressed": {gzipped(market + strings.Repeat("\n", 1<<18)), loaders.Limits{Decompressed: 1 << 17}},
		"Memory":       {boeing, loaders.Limits{Memory: 9}},
	} {
		if _, err := stdin("-")(t.Context(), strings.NewReader(c.file), loaders.Limits{}); err != nil {
			t.Errorf("%s by default: %v", limit, err)
		}
		_, err := stdin("-")(t.Context(), strings.NewReader(c.file), c.limits)
		if over := (*loaders.LimitError)(nil); !errors.As(err, &over) || over.Limit != limit || !errors.Is(err, loaders.ErrLimit) {
			t.Errorf("%s: got %v", limit, err)
		}
	}
}

// TestClaimsTakeNoMemory hides each file's length, so that only reading shows the lie.
func TestClaimsTakeNoMemory(t *testing.T) {
	for name, file := range map[string]string{
		"coordinate":     "%%MatrixMarket matrix coordinate real general\n9000000 9000000 90000000\n1 1 1\n",
		"array":          "%%MatrixMarket matrix array real symmetric\n9000 9000\n1\n",
		"Harwell-Boeing": "\n 3 1 1 1\nrua 9000000 9000000 90000000 0\n(3I2) (3I2) (3E8.1)\n 1 3 4\n",
		"NumPy":          "\x93NUMPY\x01\x00\x3a\x00{'descr':'<f8','fortran_order':False,'shape':(9000,9000)}\n12345678",
		"MATLAB":         "\x00\x00\x00\x00\x00\x20\x00\x00\x00\x20\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00A\x0012345678",
	} {
		file = gzipped(file)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := stdin("-")(t.Context(), strings.NewReader(file), loaders.Limits{Memory: 1 << 40})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "truncated") || used > 1<<24 {
			t.Errorf("%s: got %v after allocating %d bytes", name, err, used)
		}
	}
}

// cancelling is an endless stream of blank lines that cancels when it is first read.
type cancelling context.CancelFunc

func (c cancelling) Read(p []byte) (int, error) {
	c()
	return copy(p, bytes.Repeat([]byte{'\n'}, len(p))), nil
}

func TestContext(t *testing.T) {
	for _, start := range []string{market, boeing, plain} {
		ctx, cancel := context.WithCancel(t.Context())
		r := io.MultiReader(strings.NewReader(start+strings.Repeat("\n", 1<<17)), cancelling(cancel))
		if _, err := stdin("-")(ctx, r, loaders.Limits{}); !errors.Is(err, context.Canceled) {
			t.Errorf("an endless stream: got %v", err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	stalled, w := io.Pipe()
	defer w.Close()
	go func() { _, _ = io.WriteString(w, "1 2\n"); cancel() }()
	if _, err := stdin("-")(ctx, stalled, loaders.Limits{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a stalled pipe: got %v", err)
	}
}

func TestFailingStream(t *testing.T) {
	failure := errors.New("the disk is gone")
	for _, start := range []string{"", market, boeing, plain} {
		if _, err := stdin("-")(t.Context(), io.MultiReader(strings.NewReader(start), iotest.ErrReader(failure)), loaders.Limits{}); !errors.Is(err, failure) {
			t.Errorf("after %q: got %v", start, err)
		}
	}
}

func TestSpecs(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, file := range map[string]string{"run:1.npy": market, "a:b.zip": zipped("K.mtx", market, "M.mtx", other)} {
		if err := os.WriteFile(name, []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, spec := range []string{"run:1.npy", "a:b.zip:K"} {
		if !mat.Equal(mustLoad(t, spec), readtest.Dense(want)) {
			t.Errorf("%s: wrong matrix", spec)
		}
	}
	for spec, kind := range map[string]error{filepath.Join("no", "K.mtx"): fs.ErrNotExist, "no.mat:K": fs.ErrNotExist, ".": loaders.ErrUnsupported} {
		m, err := loaders.Load(t.Context(), spec, nil)
		if e := (*loaders.Error)(nil); m != nil || !errors.As(err, &e) || e.File != spec || !errors.Is(err, kind) {
			t.Errorf("%s: got %v, want %v", spec, err, kind)
		}
	}
}

func FuzzLoad(f *testing.F) {
	stdin("-").Fuzz(f, market, boeing, plain, gzipped(market), tarred("k/k.mtx", market), zipped("k.csv", plain), zipped("a.npy", "\x93NUMPY"))
}
