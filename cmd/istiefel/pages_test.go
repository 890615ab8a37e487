package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/istiefel/istiefel/internal/testenv"
)

// buildCommand returns the path of the command's binary.
func buildCommand(t *testing.T) string {
	binary := filepath.Join(t.TempDir(), "istiefel")
	if out, err := exec.CommandContext(t.Context(), testenv.Tool(t, "go"), "build", "-buildvcs=false", "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return binary
}

func TestReadmeExamples(t *testing.T) {
	if testing.Short() {
		t.Skip("one has 90,000 rows")
	}
	t.Chdir("../..")
	readme := strings.ReplaceAll(readText(t, "README.md"), "\\\n", "")
	examples := regexp.MustCompile(`(?m)^    go run \./cmd/istiefel ([^#\n]*)`).FindAllStringSubmatch(readme, -1)
	if len(examples) == 0 {
		t.Error("the README has no examples")
	}
	for _, example := range examples {
		invoke(t, 0, example[1])
	}
}

// TestStructuresPage runs the page's commands, and wants the output that it shows below them.
func TestStructuresPage(t *testing.T) {
	needCalculiX(t)
	page := readText(t, "../../docs/structures.md")
	t.Setenv("PATH", filepath.Dir(buildCommand(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Chdir(t.TempDir())
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:\n```\n(.*?)```)?").FindAllStringSubmatch(page, -1)
	if len(blocks) == 0 {
		t.Error("the page has no commands")
	}
	for _, block := range blocks {
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "sh"), "-ec", block[1])
		cmd.Stderr = &stderr
		if out, err := cmd.Output(); err != nil || string(out) != block[2] {
			t.Fatalf("%s\ngave %v and\n%s%s", block[1], err, out, &stderr)
		}
	}
}
