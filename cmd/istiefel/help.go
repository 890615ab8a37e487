package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/istiefel/istiefel/gallery"
)

const matrixHelp = `A matrix is one of
  FILE               Matrix Market, Harwell-Boeing, MATLAB, NumPy, SciPy, PETSc,
                     Nastran, CalculiX, Abaqus, rows of "i j value" or a table
                     of numbers, compressed or not; - is standard input
  FILE:variable      one matrix of a file or an archive that holds several
  ss:GROUP/NAME      from the SuiteSparse collection, downloaded once
  gallery:NAME:SIZE  generated; "istiefel gallery" lists the names`

const exitHelp = `Exit codes:
  0  converged, or as accurate as rounding allows
  1  stopped early, or unverified: the test for a missed root did not finish.
     The best iterate is still reported and written
  2  bad flags, or a file that is unreadable, unsupported or too large
  3  no such solution: not symmetric, not definite, unstable, too many roots`

const (
	helpWidth = 80
	// sectionKey is the annotation that holds a flag's heading in the help.
	sectionKey = "section"
)

// section defines flags that the help lists under one heading.
func section(cmd *cobra.Command, heading string, define func(*pflag.FlagSet)) {
	flags := pflag.NewFlagSet(heading, pflag.ContinueOnError)
	flags.SortFlags, cmd.Flags().SortFlags = false, false
	define(flags)
	flags.VisitAll(func(f *pflag.Flag) { f.Annotations = map[string][]string{sectionKey: {heading}} })
	cmd.Flags().AddFlagSet(flags)
}

func writeHelp(w io.Writer, cmd *cobra.Command) {
	cmd.DisableFlagsInUseLine = true
	fmt.Fprintf(w, "%s\n\nUsage:\n  %s [flags]\n", cmd.Long, cmd.UseLine())
	if cmd.HasSubCommands() {
		fmt.Fprint(w, "\nCommands:\n")
		for _, name := range []string{"lrevp", "tda", "pencil", "symplectic", "lsq", "info", "convert", "fetch", "gallery", "completion"} {
			sub, _, _ := cmd.Find([]string{name})
			fmt.Fprintf(w, "  %-11s %s\n", name, sub.Short)
		}
	}
	if cmd.Example != "" {
		fmt.Fprintf(w, "\nExamples:\n  %s\n", strings.ReplaceAll(cmd.Example, "\n", "\n  "))
	}
	writeFlags(w, cmd)
	if !cmd.HasParent() || cmd.Flag("method") != nil {
		fmt.Fprintf(w, "\n%s\n", exitHelp)
	}
}

func writeFlags(w io.Writer, cmd *cobra.Command) {
	var headings []string
	sections := map[string]*pflag.FlagSet{}
	cmd.Flags().AddFlagSet(cmd.Root().PersistentFlags())
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		heading := append(f.Annotations[sectionKey], "General")[0]
		if sections[heading] == nil {
			headings = append(headings, heading)
			sections[heading] = pflag.NewFlagSet(heading, pflag.ContinueOnError)
			sections[heading].SortFlags = false
		}
		sections[heading].AddFlag(f)
	})
	for _, heading := range headings {
		fmt.Fprintf(w, "\n%s:\n%s", heading, sections[heading].FlagUsagesWrapped(helpWidth))
	}
}

func helpCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "help [COMMAND]",
		Short: "Show the help of a command",
		Long:  "Show the help of a command.",
		RunE: func(cmd *cobra.Command, args []string) error {
			topic, _, err := cmd.Root().Find(args)
			if err != nil {
				return usageError{err}
			}
			return topic.Help()
		},
	}
}

func completionCommand() *cobra.Command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	return &cobra.Command{
		Use:   "completion " + strings.Join(shells, "|"),
		Short: "Print the script by which a shell completes commands and flags",
		Long:  "Print the script by which a shell completes commands, flags and gallery names.",
		Example: `source <(istiefel completion bash)
istiefel completion zsh > "${fpath[1]}/_istiefel"
istiefel completion fish > ~/.config/fish/completions/istiefel.fish`,
		Args:      cobra.MatchAll(positional("the shell"), cobra.OnlyValidArgs),
		ValidArgs: shells,
		RunE: func(cmd *cobra.Command, args []string) error {
			root := cmd.Root()
			return []func(io.Writer) error{
				func(w io.Writer) error { return root.GenBashCompletionV2(w, true) },
				root.GenZshCompletion,
				func(w io.Writer) error { return root.GenFishCompletion(w, true) },
				root.GenPowerShellCompletionWithDesc,
			}[slices.Index(shells, args[0])](cmd.OutOrStdout())
		},
	}
}

// completeMatrix offers the gallery's names after its prefix, and files otherwise.
func completeMatrix(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if !strings.HasPrefix(typed, galleryPrefix) {
		return nil, cobra.ShellCompDirectiveDefault
	}
	var names []cobra.Completion
	for _, entry := range gallery.List() {
		if name := galleryPrefix + entry.Name + ":"; strings.HasPrefix(name, typed) {
			names = append(names, cobra.CompletionWithDesc(name, entry.Description))
		}
	}
	return names, cobra.ShellCompDirectiveNoSpace | cobra.ShellCompDirectiveNoFileComp
}

// completeChoices offers the words of each flag that takes one of a few.
func completeChoices(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if c, ok := f.Value.(*choice); ok {
			// This fails only for a flag that is missing or registered twice.
			_ = cmd.RegisterFlagCompletionFunc(f.Name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp))
		}
	})
}
