package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/istiefel/istiefel/internal/kernel"
)

// app is one invocation: its streams, and the flags that every command has.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	json, quiet    bool

	// live is the progress line, or nil if none is shown.
	live *statusLine
	// notes say how the files were read, and warnings what is doubtful in them.
	notes, warnings []string
	// began says that the command line was understood; answered, that a result was printed.
	began, answered bool
}

// run carries out a command line and returns the exit code.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetOut(stdout)
	root.SetErr(stderr)
	if len(args) == 0 {
		writeHelp(stderr, root)
		return exitInput
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	a.live.close()
	a.remark("note", a.notes)
	a.remark("warning", a.warnings)
	if err == nil {
		return exitSuccess
	}
	if !a.began {
		// Parsing may have ended before it came to --json.
		a.json, err = asksForJSON(args), usageError{err}
	}
	return a.fail(cmd, err)
}

// remark prints lines of one kind to standard error, unless the run is quiet.
func (a *app) remark(kind string, lines []string) {
	if a.quiet {
		return
	}
	for _, line := range lines {
		fmt.Fprintf(a.stderr, "istiefel: %s: %s\n", kind, line)
	}
}

// remarks returns the notes and the warnings, for JSON.
func (a *app) remarks() []string { return slices.Concat(a.notes, a.warnings) }

func asksForJSON(args []string) (asks bool) {
	for _, arg := range args {
		if arg == "--" {
			break
		}
		if value, ok := strings.CutPrefix(arg, "--json="); ok {
			asks, _ = strconv.ParseBool(value)
		}
		asks = asks || arg == "--json"
	}
	return asks
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use: "istiefel COMMAND",
		Long: `istiefel solves large eigenvalue and least-squares problems under the constraint
XᵀAX = J, where A may be indefinite.

` + matrixHelp,
		Example: `istiefel lrevp gallery:grid2d-k:300 gallery:grid2d-m:300 -k 4
istiefel lrevp K.npy M.npy -k 6 --gaps gaps.npy --dipole dipole.npy --ev
istiefel tda A.npy -k 6 --gaps gaps.npy --ev
istiefel pencil stiffness.mtx mass.mtx --pos 10 --vectors modes.npy
istiefel lrevp --help`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRun: func(cmd *cobra.Command, _ []string) {
			if a.began = true; !a.quiet && !cmd.Hidden {
				a.live = newStatusLine(cmd.Context(), a.stderr)
			}
		},
		RunE: func(*cobra.Command, []string) error { return usagef("a command is missing") },
	}
	root.CompletionOptions.DisableDefaultCmd = true
	root.SetHelpFunc(func(cmd *cobra.Command, _ []string) { writeHelp(a.stdout, cmd) })
	root.SetHelpCommand(helpCommand())
	root.PersistentFlags().SortFlags = false
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print the result, or the error, as one JSON object")
	root.PersistentFlags().BoolVarP(&a.quiet, "quiet", "q", false, "print no progress, notes or warnings")
	root.PersistentFlags().BoolP("help", "h", false, "show this help")
	root.Flags().Bool("version", false, "show the version and the kernels in use")
	root.AddCommand(a.lrevpCommand(), a.tdaCommand(), a.pencilCommand(), a.symplecticCommand(), a.lsqCommand(),
		a.infoCommand(), a.convertCommand(), a.fetchCommand(), a.galleryCommand(), completionCommand())
	return root
}

// release is the ISTIEFEL_VERSION of capi/istiefel.h.
const release = "0.1.0"

func version() string {
	name := release
	if info, ok := debug.ReadBuildInfo(); ok && strings.HasPrefix(info.Main.Version, "v") && info.Main.Version != "v"+release {
		name += " (build " + info.Main.Version + ")"
	}
	return fmt.Sprintf("%s\n%s %s/%s, %s kernels, %s", name, runtime.Version(), runtime.GOOS, runtime.GOARCH,
		kernel.ActiveTier(), counted(runtime.GOMAXPROCS(0), "thread"))
}

// positional checks that a command has the named arguments.
func positional(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("missing %s in: istiefel %s", strings.Join(names[len(args):], " and "), cmd.Use)
		case len(args) > len(names):
			return fmt.Errorf("%q is one argument too many for: istiefel %s", args[len(names)], cmd.Use)
		}
		return nil
	}
}

// answer is what a command prints: its fields as JSON, or else its text.
type answer interface{ writeText(w io.Writer) }

// print writes the one result of a run to standard output.
func (a *app) print(result answer) error {
	a.live.close()
	a.answered = true
	var text bytes.Buffer
	if a.json {
		encoder := json.NewEncoder(&text)
		encoder.SetEscapeHTML(false)
		if err := encoder.Encode(result); err != nil {
			return err
		}
	} else {
		result.writeText(&text)
	}
	if _, err := text.WriteTo(a.stdout); err != nil {
		return writeError{fmt.Errorf("cannot write the result: %w", err)}
	}
	return nil
}

// counted returns "1 root" or "2 roots".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
