package main

import (
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/spf13/pflag"
)

func TestHelp(t *testing.T) {
	contains(t, invoke(t, 2, "").stderr, "lrevp", "Exit codes")
	for _, cmd := range new(app).rootCommand().Commands() {
		help := invoke(t, 0, "help", cmd.Name()).stdout
		contains(t, help, "Examples:")
		contains(t, invoke(t, 0, "--help").stdout, cmd.Short)
		contains(t, invoke(t, 0, cmd.Name()+" -h").stdout, cmd.Long)
		for line := range strings.SplitSeq(help, "\n") {
			if utf8.RuneCountInString(line) > helpWidth {
				t.Errorf("%s: this line wraps: %s", cmd.Name(), line)
			}
		}
	}
	for _, name := range []string{"lrevp", "tda", "pencil", "symplectic", "lsq"} {
		contains(t, invoke(t, 0, name+" --help").stdout, strings.Fields(
			"--leading --method --precond --tol --rstop --max-iter --timeout --seed --threads --start --vectors --json --quiet --history --plot")...)
	}
	contains(t, invoke(t, 0, "--version").stdout, "istiefel", "kernels")
}

func TestVersionIsTheLibrarys(t *testing.T) {
	words := strings.Fields(invoke(t, 0, "--version").stdout)
	contains(t, readText(t, "../../capi/istiefel.h"), `#define ISTIEFEL_VERSION "`+words[2]+`"`)
}

func TestManualHasEveryFlag(t *testing.T) {
	manual := readText(t, "../../docs/command.md")
	for _, cmd := range new(app).rootCommand().Commands() {
		cmd.Flags().VisitAll(func(f *pflag.Flag) { contains(t, manual, "--"+f.Name) })
	}
}

func TestGalleryListsWhatCanBeMade(t *testing.T) {
	made := 0
	for line := range strings.Lines(invoke(t, 0, "gallery").stdout) {
		if made++; !ask(t, 0, "info gallery:"+strings.Split(line, ":")[1]+":4").Symmetric {
			t.Errorf("not symmetric: %s", line)
		}
	}
	if made == 0 {
		t.Error("the gallery is empty")
	}
}

func TestCompletion(t *testing.T) {
	for shell, sign := range map[string]string{"bash": "complete -o", "zsh": "#compdef", "fish": "complete -c", "powershell": "Register-ArgumentCompleter"} {
		contains(t, invoke(t, 0, "completion", shell).stdout, sign)
	}
	contains(t, invoke(t, 0, "__complete lrevp --precond", "").stdout, "ichol")
	contains(t, invoke(t, 0, "__complete tda --method", "").stdout, "newton")
	contains(t, invoke(t, 0, "__complete sym").stdout, "symplectic")
	contains(t, invoke(t, 0, "__complete pencil gallery:le").stdout, "gallery:lehmer:")
}

func TestFlagValues(t *testing.T) {
	var size int64
	for text, want := range map[string]int64{"100": 100, "2kB": 2000, "1.5 GB": 15e8, "4g": 4 << 30, "3MiB": 3 << 20, "1e9": 1e9, "7B": 7} {
		if must(t, byteSize(&size).Set(text)); size != want {
			t.Errorf("%s is %d bytes", text, size)
		}
	}
	var d time.Duration
	for text, want := range map[string]time.Duration{"90": 90 * time.Second, "0.25": 250 * time.Millisecond, "1h30m": 90 * time.Minute} {
		if must(t, duration(&d).Set(text)); d != want {
			t.Errorf("%s is %v", text, d)
		}
	}
	var n int
	for text, want := range map[string]int{"010": 10, "1e6": 1e6} {
		if must(t, count(&n, 1).Set(text)); n != want {
			t.Errorf("%s is %d", text, n)
		}
	}
}
