package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/istiefel/istiefel/internal/testenv"
)

// pip returns the words of a pip command that uses no index.
func pip(python, command string, arguments ...string) []string {
	return append([]string{python, "-m", "pip", command, "--no-index", "--no-deps", "--no-cache-dir", "--disable-pip-version-check"}, arguments...)
}

// only returns the one file that matches a pattern in the client's folder.
func (c *client) only(pattern string) string {
	c.tb.Helper()
	found, err := filepath.Glob(filepath.Join(c.dir, pattern))
	if c.must(err); len(found) != 1 {
		c.tb.Fatalf("%s matches %v", pattern, found)
	}
	return found[0]
}

func TestWheel(t *testing.T) {
	c := newClient(t)
	python := c.run(testenv.Python(t, "scipy, pip"), "-c", "import sys; print(sys.executable, end='')")
	top, err := filepath.Abs("..")
	c.must(err)
	readFile(t, "python/istiefel_build.py") // so that Go's cache of results knows of it
	c.run(pip(python, "wheel", "--wheel-dir", "wheels", top)...)
	c.run(pip(python, "install", "--target", "site", c.only("wheels/istiefel-*-py3-none-linux_*.whl"))...)
	c.only("site/*.dist-info/licenses/gonum.org/v1/gonum/LICENSE")

	c.env = []string{"PATH=" + t.TempDir(), "PYTHONPATH=site", "LD_LIBRARY_PATH=", "ISTIEFEL_LIBRARY="}
	loaded := func(c *client) string {
		return c.run(python, "-c", "import istiefel; istiefel.set_threads(0); print(open('/proc/self/maps').read())")
	}
	c.part(t, "solves without Go", func(c *client) {
		c.checkExample(c.run(python, "python/lrevp.py"))
		if !strings.Contains(loaded(c), "site/istiefel/libistiefel.so.1") {
			c.tb.Error("the wheel's library is not the one loaded")
		}
	})
	c.part(t, "an installed library can be chosen", func(c *client) {
		c.env = append(c.env, "ISTIEFEL_LIBRARY="+filepath.Join(c.prefix, "lib", "libistiefel.so"))
		if maps := loaded(c); !strings.Contains(maps, "prefix/lib/libistiefel.so.1") || strings.Contains(maps, "site/istiefel/lib") {
			c.tb.Errorf("the libraries loaded are\n%s", maps)
		}
	})
	c.part(t, "a build without Go says so", func(c *client) {
		out, err := output(c.command(time.Minute, pip(python, "wheel", "--wheel-dir", "pure", filepath.Join(top, "capi", "python"))...))
		if err == nil || !strings.Contains(out, "needs Go") {
			c.tb.Errorf("pip gives %v:\n%s", err, out)
		}
		c.run(pip(python, "wheel", "--wheel-dir", "pure", "--config-settings", "library=installed", top)...)
		c.only("pure/istiefel-*-py3-none-any.whl")
	})
	c.part(t, "the source archive is complete", func(c *client) {
		c.env = []string{"PYTHONPATH=" + filepath.Join(top, "capi", "python"), "PYTHONDONTWRITEBYTECODE=1"}
		c.run(python, "-c", "import istiefel_build, tarfile; tarfile.open(istiefel_build.build_sdist('.')).extractall('source')")
		source := c.only("source/*")
		const list = "{{.ImportPath}} {{.GoFiles}} {{.CgoFiles}} {{.CFiles}} {{.HFiles}} {{.SFiles}}"
		if got, want := c.run("go", "list", "-C", source, "-deps", "-f", list, "./capi"), c.run("go", "list", "-C", top, "-deps", "-f", list, "./capi"); got != want {
			c.tb.Errorf("the archive has the sources\n%s\nwant\n%s", got, want)
		}
		for _, name := range []string{"pyproject.toml", "capi/packaging/exports.map", "capi/python/istiefel/py.typed"} {
			_, err := os.Stat(filepath.Join(source, name))
			c.must(err)
		}
	})
}
