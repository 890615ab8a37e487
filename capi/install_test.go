package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/istiefel/istiefel/internal/testenv"
)

// installation is the one that all clients share.
var installation struct {
	root            string
	library, python sync.Once
	// libraryErr and pythonErr fail every test that comes later.
	libraryErr, pythonErr error
}

func TestMain(m *testing.M) {
	defer func() { os.RemoveAll(installation.root) }()
	m.Run()
}

// client is a folder outside the checkout, with copies of the examples and of
// testdata, whose commands see the installed library.
type client struct {
	tb          testing.TB
	dir, prefix string
	env         []string
}

func newClient(tb testing.TB, tools ...string) *client {
	tb.Helper()
	if testing.Short() {
		tb.Skip("builds the C library")
	}
	if runtime.GOOS != "linux" {
		tb.Skip("the C library is installed on Linux only")
	}
	for _, tool := range append(tools, "go", "make", "cc", "pkg-config") {
		testenv.Tool(tb, tool)
	}
	installation.library.Do(func() { installation.libraryErr = installLibrary() })
	c := &client{tb: tb, dir: tb.TempDir(), prefix: filepath.Join(installation.root, "prefix")}
	c.must(installation.libraryErr)
	c.env = []string{"PKG_CONFIG_PATH=" + filepath.Join(c.prefix, "lib", "pkgconfig"), "LD_LIBRARY_PATH=", "ISTIEFEL_LIBRARY="}
	c.must(os.CopyFS(c.dir, os.DirFS("examples")))
	c.must(os.CopyFS(c.dir, os.DirFS("testdata")))
	return c
}

func installLibrary() (err error) {
	if installation.root, err = os.MkdirTemp("", "istiefel"); err != nil {
		return err
	}
	// Go's cache of test results notices only the files that the test itself looks at.
	for _, pattern := range []string{"Makefile", "packaging/*", "fortran/*"} {
		files, _ := filepath.Glob(pattern)
		for _, file := range files {
			if _, err := os.Stat(file); err != nil {
				return err
			}
		}
	}
	_, err = output(exec.Command("make", "install", "PREFIX="+installation.root+"/prefix", "BUILD="+installation.root+"/build"))
	return err
}

// output returns what a command prints, which an error holds too.
func output(cmd *exec.Cmd) (string, error) {
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return string(out), err
}

func (c *client) must(err error) {
	c.tb.Helper()
	if err != nil {
		c.tb.Fatal(err)
	}
}

// in returns the same client for a subtest.
func (c *client) in(tb testing.TB) *client {
	sub := *c
	sub.tb = tb
	return &sub
}

// command returns a command that a deadlock cannot keep alive for long.
func (c *client) command(limit time.Duration, words ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	c.tb.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.Dir, cmd.Env = c.dir, slices.Concat(os.Environ(), c.env)
	// This signal lets mpirun end its ranks.
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 5*time.Second
	return cmd
}

func (c *client) run(words ...string) string {
	c.tb.Helper()
	out, err := output(c.command(3*time.Minute, words...))
	c.must(err)
	return out
}

// shell runs a line as a user would type it.
func (c *client) shell(line string) string {
	c.tb.Helper()
	return c.run("sh", "-ec", line)
}

// linked follows a C compiler's sources.
const linked = " -Wall -Wextra -Werror $(pkg-config --cflags --libs istiefel) -lm -pthread"

// python returns an interpreter that has the module and our package without a library of
// its own, which pip has installed beside the library. Only that tells it where that is.
func (c *client) python(module string) string {
	c.tb.Helper()
	python := testenv.Python(c.tb, module+", pip")
	site := filepath.Join(c.prefix, "lib", "python")
	installation.python.Do(func() {
		source := filepath.Join(installation.root, "python")
		if installation.pythonErr = os.CopyFS(source, os.DirFS("python")); installation.pythonErr == nil {
			_, installation.pythonErr = output(c.command(3*time.Minute, pip(python, "install", "--target", site, source)...))
		}
	})
	c.must(installation.pythonErr)
	path := strings.TrimSuffix(site+":"+os.Getenv("PYTHONPATH"), ":")
	c.env = append(c.env, "PYTHONPATH="+path, "PKG_CONFIG_PATH=")
	// Idle threads of NumPy's BLAS spin, and take the cores from the other tests.
	c.env = append(c.env, "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	return python
}
