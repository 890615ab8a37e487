package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/internal/memory"
	"github.com/istiefel/istiefel/loaders"
	"github.com/istiefel/istiefel/loaders/suitesparse"
)

const galleryPrefix = "gallery:"

// source reads the matrices of a command.
type source struct {
	*app
	options     loaders.Options
	coordinates choice
}

// limitFlag is the flag for one field of loaders.Limits.
type limitFlag struct {
	field, name string
	value       pflag.Value
	help        string
}

func limitFlags(l *loaders.Limits) []limitFlag {
	return []limitFlag{
		{"Rows", "max-rows", count(&l.Rows, 1), "most rows or columns (default 2^30)"},
		{"Entries", "max-entries", count(&l.Entries, 1), "most stored entries (default 2^35)"},
		{"EmptyRows", "max-empty-rows", count(&l.EmptyRows, 1), "most rows without an entry (default 2^24)"},
		{"Nesting", "max-nesting", count(&l.Nesting, 1), "most layers of packing (default 16)"},
		{"LineLength", "max-line-length", byteSize(&l.LineLength), "longest line of text (default 16MiB)"},
		{"Decompressed", "max-decompressed", byteSize(&l.Decompressed), "most unpacked data (default 1TiB)"},
		{"Memory", "max-read-memory", byteSize(&l.Memory), "most memory to read a file (default all)"},
	}
}

func (s *source) defineReading(cmd *cobra.Command) {
	cmd.ValidArgsFunction = completeMatrix
	section(cmd, "Reading files", func(f *pflag.FlagSet) {
		s.defineCollection(f)
		for _, l := range limitFlags(&s.options.Limits) {
			f.Var(l.value, l.name, l.help)
		}
	})
}

// defineCoordinates gives a command that takes a matrix of any shape the flag for lists of entries.
func (s *source) defineCoordinates(f *pflag.FlagSet) {
	s.coordinates = choice{"", []string{"symmetric", "general"}}
	f.Var(&s.coordinates, "coordinates", `read a table as rows of "i j value", or as Abaqus's five columns; with =general, a lone triangle is not mirrored`)
	f.Lookup("coordinates").NoOptDefVal = "symmetric"
}

// need returns what --coordinates says of the matrix.
func (s *source) need() loaders.Need {
	if s.coordinates.word == "symmetric" {
		return loaders.SymmetricMatrix
	}
	return loaders.AnyMatrix
}

func (s *source) defineCollection(f *pflag.FlagSet) {
	c := &s.options.Collection
	f.Var(named(&c.BaseURL, "URL"), "base-url", "the SuiteSparse collection (default $ISTIEFEL_SS_URL or "+suitesparse.DefaultURL+")")
	f.Var(named(&c.CacheDir, "DIR"), "cache", "where downloads are kept (default $ISTIEFEL_CACHE or the user's cache folder)")
}

// collection returns the collection, set to show the download of the named matrix.
func (s *source) collection(name string) suitesparse.Collection {
	c := s.options.Collection
	c.MaxBytes = s.options.Limits.Decompressed
	c.Progress = func(done, total int64) {
		switch {
		case done == total:
			s.live.show("reading %s", name)
		case total > 0:
			s.live.show("fetching %s: %d%% of %s", name, 100*done/total, memory.Format(float64(total)))
		default:
			s.live.show("fetching %s: %s", name, memory.Format(float64(done)))
		}
	}
	return c
}

func isStdin(spec string) bool { return spec == "-" || strings.HasPrefix(spec, "-:") }

func (s *source) open(ctx context.Context, spec string, need loaders.Need) (loaders.File, error) {
	if name, ok := strings.CutPrefix(spec, galleryPrefix); ok {
		if _, err := os.Stat(spec); err != nil {
			m, err := gallery.Lookup(name)
			if err != nil {
				return loaders.File{}, fmt.Errorf("%s: %w", spec, err)
			}
			return loaders.File{Matrix: m, Format: "gallery"}, nil
		}
	}
	if f, ok := s.stdin.(*os.File); ok && isStdin(spec) && term.IsTerminal(int(f.Fd())) {
		s.live.close() // It would erase what is being typed.
	}
	options := s.options
	options.Stdin, options.Collection = s.stdin, s.collection(spec)
	options.Need, options.Coordinates, options.Complex = need, s.coordinates.word != "", true
	return loaders.Open(ctx, spec, &options)
}

// keepRemarks saves a file's notes and warnings for the end of the run.
func (s *source) keepRemarks(f *loaders.File) {
	s.notes = append(s.notes, f.Notes...)
	for _, warning := range f.Warnings {
		if text := warning.Error(); !slices.Contains(s.warnings, text) {
			s.warnings = append(s.warnings, text)
		}
	}
}

// load reads the operands side by side, and one that is named twice only once, for
// the weaker need. Of several faults, it reports the first operand's.
func (s *source) load(ctx context.Context, operands []*operand) error {
	var specs []string
	var needs []loaders.Need
	for _, o := range operands {
		if at := slices.Index(specs, o.spec); at >= 0 {
			needs[at] = min(needs[at], o.need)
		} else {
			specs, needs = append(specs, o.spec), append(needs, o.need)
		}
	}
	if piped := slices.DeleteFunc(slices.Clone(specs), func(spec string) bool { return !isStdin(spec) }); len(piped) > 1 {
		return usagef("standard input can be read only once, not as both %s and %s", piped[0], piped[1])
	}
	s.live.show("reading %s", strings.Join(specs, ", "))
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reads := make([]func() (loaders.File, error), len(specs))
	for i, spec := range specs {
		reads[i] = sync.OnceValues(func() (loaders.File, error) { return s.open(ctx, spec, needs[i]) })
		go reads[i]() //nolint:errcheck // The call below returns the same error.
	}
	files := make([]loaders.File, len(specs))
	var square []*loaders.File
	for i, read := range reads {
		var err error
		if files[i], err = read(); err != nil {
			return err
		}
		if needs[i] != loaders.AnyMatrix {
			square = append(square, &files[i])
		}
	}
	err := loaders.Align(square...)
	for i := range files {
		s.keepRemarks(&files[i])
	}
	for _, o := range operands {
		f := &files[slices.Index(specs, o.spec)]
		o.matrix, o.tabular, o.inferred = f.Matrix, isTable(f), strings.HasPrefix(f.Format, "coordinate rows")
		if f.Imaginary != nil {
			o.imaginary = &operand{role: o.role, spec: o.spec, matrix: f.Imaginary}
		}
	}
	return err
}

func isTable(f *loaders.File) bool { return strings.HasPrefix(f.Format, "plain table") }
