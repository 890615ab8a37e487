package main

import (
	"os"
	"path"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

func readFile(tb testing.TB, name string) string {
	tb.Helper()
	text, err := os.ReadFile(name)
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

// Each program in the manual follows a link to the example that the clients run.
func TestManualListsTheExamples(t *testing.T) {
	manual := readFile(t, "../docs/embedding.md")
	listings := regexp.MustCompile("(?s)\\]\\((\\.\\./capi/examples/[^)]+)\\):\n\n```\\w+\n(.*?)```").FindAllStringSubmatch(manual, -1)
	if programs := len(regexp.MustCompile("(?m)^```\\w").FindAllString(manual, -1)); programs < 4 || programs != len(listings) {
		t.Errorf("%d of the manual's %d listings name their file", len(listings), programs)
	}
	for _, listing := range listings {
		if readFile(t, path.Join("../docs", listing[1])) != listing[2] {
			t.Errorf("the manual's listing differs from %s", listing[1])
		}
	}
}

func TestFortranRepeatsTheConstants(t *testing.T) {
	constants := regexp.MustCompile(`ISTIEFEL_\w+ = -?\d+`)
	fortran := strings.ToUpper(readFile(t, "fortran/istiefel_types.inc"))
	found := constants.FindAllString(readFile(t, "istiefel.h"), -1)
	for _, constant := range found {
		if !regexp.MustCompile(`(ISTIEFEL|KIND)_` + strings.TrimPrefix(constant, "ISTIEFEL_") + `\b`).MatchString(fortran) {
			t.Errorf("the Fortran module lacks %s", constant)
		}
	}
	if len(found) == 0 {
		t.Error("the header has no constants")
	}
}

func TestPythonHasTheHeadersVersion(t *testing.T) {
	_, version, _ := strings.Cut(regexp.MustCompile(`ISTIEFEL_VERSION ".*"`).FindString(readFile(t, "istiefel.h")), " ")
	if _, err := strconv.Unquote(version); err != nil || !strings.Contains(readFile(t, "python/istiefel/_version.py"), "\n__version__ = "+version) {
		t.Errorf("the Python package lacks the version %s", version)
	}
}
