package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"gonum.org/v1/gonum/mat"

	"github.com/istiefel/istiefel/gallery"
	"github.com/istiefel/istiefel/loaders"
)

// stored is the answer of a command that leaves a file.
type stored struct {
	Status string   `json:"status"`
	Path   string   `json:"path"`
	Notes  []string `json:"notes,omitempty"`
	text   string
}

func (s stored) writeText(w io.Writer) { fmt.Fprintln(w, s.text) }

func (a *app) convertCommand() *cobra.Command {
	s := &source{app: a}
	var leading int
	cmd := &cobra.Command{
		Use:   "convert MATRIX OUT",
		Short: "Write a matrix in another format",
		Long: `Write a matrix in the format that the ending of OUT names: .mtx or .mtx.gz for
Matrix Market, .npy for a dense NumPy array, .npz for a SciPy sparse matrix,
.mat for MATLAB. Every value keeps its bits, and a complex matrix stays complex.

` + matrixHelp,
		Example: "istiefel convert bcsstk01.rsa bcsstk01.mtx\nistiefel convert gallery:grid3d-k:64 K.npz\nistiefel convert job.sti K.mtx --coordinates",
		Args:    positional("MATRIX", "OUT"),
		RunE: func(cmd *cobra.Command, args []string) error {
			in, out := []*operand{{role: "MATRIX", spec: args[0], need: s.need()}}, args[1]
			if out == "" {
				return usagef("the name of OUT is empty")
			}
			if err := checkOutputs(in, output{"OUT", out, loaders.CheckSave, nil}); err != nil {
				return err
			}
			if err := s.load(cmd.Context(), in); err != nil {
				return err
			}
			if in[0].tabular {
				s.suggestCoordinates(args[0], in[0].matrix)
			}
			return a.convert(in[0], leading, out)
		},
	}
	section(cmd, "Matrix", func(f *pflag.FlagSet) {
		f.Var(count(&leading, 1), "leading", "write only the leading N x N part of a square matrix")
		s.defineCoordinates(f)
	})
	s.defineReading(cmd)
	return cmd
}

func (a *app) convert(in *operand, leading int, out string) error {
	if leading > 0 {
		if _, err := squares(leading, in); err != nil {
			return err
		}
	}
	rows, cols := in.matrix.Dims()
	var imaginary mat.Matrix
	filled := denseBytes(rows, cols)
	if in.imaginary != nil {
		imaginary, filled = in.imaginary.matrix, 2*filled
	}
	if strings.HasSuffix(strings.ToLower(out), ".npy") {
		if _, err := spareMemory(fmt.Sprintf("a dense %d x %d array", rows, cols), filled); err != nil {
			return fmt.Errorf("%w; .npz and .mtx keep a matrix sparse", err)
		}
	}
	a.live.show("writing %s", out)
	if err := loaders.SaveComplex(out, in.matrix, imaginary); err != nil {
		return writeError{err}
	}
	return a.print(stored{"ok", out, a.remarks(), fmt.Sprintf("wrote %s, %d x %d", out, rows, cols)})
}

func (a *app) fetchCommand() *cobra.Command {
	s := &source{app: a}
	cmd := &cobra.Command{
		Use:   "fetch GROUP/NAME",
		Short: "Download a matrix of the SuiteSparse collection",
		Long: `Download a matrix of the SuiteSparse collection into the cache, unless it is
there, and print its path. Other commands then read ss:GROUP/NAME without a
network.`,
		Example:           "istiefel fetch HB/bcsstk21\nistiefel info ss:HB/bcsstk21",
		Args:              positional("GROUP/NAME"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			name := strings.TrimPrefix(args[0], "ss:")
			a.live.show("fetching %s", name)
			path, err := s.collection(name).Fetch(cmd.Context(), name)
			if err != nil {
				return err
			}
			return a.print(stored{"ok", path, nil, path})
		},
	}
	section(cmd, "Collection", s.defineCollection)
	return cmd
}

// catalogue is the answer of gallery.
type catalogue struct {
	Matrices []family `json:"matrices"`
}

type family struct {
	Name        string `json:"name"`
	Usage       string `json:"usage"`
	Description string `json:"description"`
}

func (c catalogue) writeText(w io.Writer) {
	width := 0
	for _, f := range c.Matrices {
		width = max(width, len(f.Usage))
	}
	for _, f := range c.Matrices {
		fmt.Fprintf(w, "%-*s  %s\n", width, f.Usage, f.Description)
	}
}

func (a *app) galleryCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "gallery",
		Short:             "List the matrices that can be generated",
		Long:              "List the matrices that gallery:NAME:SIZE generates wherever a file is expected.",
		Example:           "istiefel gallery\nistiefel convert gallery:lehmer:200 lehmer.npy",
		Args:              positional(),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(*cobra.Command, []string) error {
			var c catalogue
			for _, e := range gallery.List() {
				c.Matrices = append(c.Matrices, family{e.Name, galleryPrefix + e.Usage, e.Description})
			}
			return a.print(c)
		},
	}
}
