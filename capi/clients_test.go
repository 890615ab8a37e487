package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/istiefel/istiefel/internal/testenv"
)

// part runs a subtest in the client's folder.
func (c *client) part(t *testing.T, name string, test func(c *client)) {
	t.Run(name, func(t *testing.T) { test(c.in(t)) })
}

func TestClientC(t *testing.T) {
	c := newClient(t)
	c.part(t, "example", func(c *client) {
		c.checkExample(c.shell("cc -std=c99 -pedantic c/lrevp.c" + linked + " && ./a.out"))
	})
	c.part(t, "static", func(c *client) {
		c.checkExample(c.shell("cc c/lrevp.c $(pkg-config --cflags istiefel) -Wl,-Bstatic $(pkg-config --libs istiefel) " +
			"-Wl,-Bdynamic -pthread -lm -ldl && ! ldd a.out | grep libistiefel && ./a.out"))
	})
	c.part(t, "C++", func(c *client) {
		testenv.Tool(c.tb, "c++")
		c.checkExample(c.shell("c++ -std=c++11 -pedantic -x c++ c/lrevp.c" + linked + " && ./a.out"))
		c.shell("c++ -std=c++11 -pedantic complex.cpp" + linked + " && exec ./a.out")
	})
	c.part(t, "complex example", func(c *client) {
		c.checkComplexExample(c.shell("cc -std=c99 -pedantic c/complex.c" + linked + " && ./a.out"))
	})
	c.part(t, "water", func(c *client) {
		c.writeWater()
		c.checkWater(c.shell("cc -O2 molecule.c"+linked+" && ./a.out"), 1e-11, 1e-7)
	})
	for _, name := range []string{"solvers", "below", "response", "complex", "failures", "host", "released"} {
		c.part(t, name, func(c *client) { c.shell("cc -O1 " + name + ".c" + linked + " && exec ./a.out") })
	}
	c.part(t, "exports", checkExports)
}

// checkExports wants the shared library to export the header's functions and no others.
func checkExports(c *client) {
	testenv.Tool(c.tb, "nm")
	var want []string
	for _, match := range regexp.MustCompile(`(?m)^(?:int32_t |void |const char \*)(\w+)\(`).FindAllStringSubmatch(readFile(c.tb, "istiefel.h"), -1) {
		want = append(want, match[1])
	}
	got := strings.Fields(c.run("nm", "-D", "--defined-only", "--format=just-symbols", filepath.Join(c.prefix, "lib", "libistiefel.so")))
	slices.Sort(want)
	if slices.Sort(got); len(want) == 0 || !slices.Equal(got, want) {
		c.tb.Errorf("the library exports %v, want %v", got, want)
	}
}

func TestClientFortran(t *testing.T) {
	c := newClient(t, "gfortran")
	compile := func(source string) string {
		return "gfortran -std=f2008 -fcheck=all -ffpe-trap=invalid,zero,overflow -Wall -Werror -Wno-unused-dummy-argument " +
			"$(pkg-config --variable=fortran_module istiefel) " + source + " $(pkg-config --libs istiefel) && exec ./a.out"
	}
	c.part(t, "example", func(c *client) { c.checkExample(c.shell(compile("fortran/lrevp.f90"))) })
	c.part(t, "water", func(c *client) {
		c.writeWater()
		c.checkWater(c.shell(compile("molecule.f90")), 1e-11, 1e-7)
	})
	c.part(t, "module", func(c *client) { c.shell(compile("module.f90")) })
	c.part(t, "response", func(c *client) { c.shell(compile("response.f90")) })
	c.part(t, "64-bit integers", func(c *client) { c.checkExample(c.shell(compile("-fdefault-integer-8 fortran/lrevp.f90"))) })
	c.part(t, "CMake", func(c *client) {
		testenv.Tool(c.tb, "cmake")
		c.run("cmake", "-B", "build", "-DCMAKE_PREFIX_PATH="+c.prefix)
		c.run("cmake", "--build", "build")
		for _, program := range []string{"lrevp_c", "lrevp_static", "lrevp_fortran"} {
			c.checkExample(c.run("build/" + program))
		}
	})
}

func TestClientPython(t *testing.T) {
	c := newClient(t)
	python := c.python("scipy")
	c.part(t, "example", func(c *client) { c.checkExample(c.run(python, "python/lrevp.py")) })
	c.part(t, "water", func(c *client) {
		c.writeWater()
		c.checkWater(c.run(python, "molecule.py"), 1e-11, 1e-7)
	})
	c.part(t, "layout", func(c *client) {
		c.shell(python + " layout.py > layout.c && cc -c layout.c -I'" + c.prefix + "/include'")
	})
	c.part(t, "package", func(c *client) {
		if out := c.run(python, "test_package.py"); strings.Contains(out, "Exception ignored") {
			c.tb.Errorf("ctypes dropped an exception:\n%s", out)
		}
		_, err := os.Stat(filepath.Join(c.prefix, "lib", "python", "istiefel", "py.typed"))
		c.must(err)
	})
	c.part(t, "response", func(c *client) { c.run(python, "test_response.py") })
	c.part(t, "convenience", func(c *client) { c.run(python, "test_convenience.py") })
	for _, name := range []string{"functionals", "test_pyscf_algebra"} {
		c.part(t, name, func(c *client) {
			folder, err := filepath.Abs(testenv.Data(c.tb, "functionals"))
			c.must(err)
			c.run(python, name+".py", folder)
		})
	}
}

// mpirun runs a program on ranks of this machine, which talk by shared memory
// and loopback, and yield to each other when there are more of them than cores.
func (c *client) mpirun(ranks int, program string) string {
	c.tb.Helper()
	words := strings.Fields("mpirun --host localhost --oversubscribe --bind-to none --mca mpi_yield_when_idle 1 " +
		"--mca pml ob1 --mca btl self,vader --mca btl_vader_single_copy_mechanism none --mca oob_tcp_if_include lo")
	if os.Geteuid() == 0 {
		words = append(words, "--allow-run-as-root")
	}
	return c.run(append(words, "-np", fmt.Sprint(ranks), program)...)
}

func TestClientMPI(t *testing.T) {
	c := newClient(t, "mpicc", "mpirun")
	c.shell("mpicc -O2 -o grid mpi/grid.c" + linked)
	want := c.gridRoots(24, 4)
	var alone []float64
	for _, ranks := range []int{1, 2, 4} {
		out := c.mpirun(ranks, "./grid")
		if ranks == 1 {
			alone = c.numbers(out, "root")
		}
		c.check(out, "root", want, 1e-10, 0)
		c.check(out, "root", alone, 1e-10, 0)
		var iterations, sums int
		_, err := fmt.Sscanf(regexp.MustCompile(`\d+ iterations.*`).FindString(out), "%d iterations, %d all-reduces", &iterations, &sums)
		c.must(err)
		if t.Logf("%d ranks: %d iterations, %d all-reduces", ranks, iterations, sums); sums > 3*iterations {
			t.Error("want at most 3 all-reduces an iteration")
		}
	}
	c.part(t, "failures", func(c *client) {
		c.shell("mpicc -O1 -o ranks -Impi ranks.c" + linked)
		c.mpirun(4, "./ranks")
	})
}

func TestClientPsi4(t *testing.T) {
	c := newClient(t, "psi4")
	testenv.Data(t, "references.json")
	// Debian keeps the module in the compiler's library folder, off Python's path.
	folder := "/usr/lib/" + strings.TrimSpace(c.run("cc", "-print-multiarch"))
	t.Setenv("PYTHONPATH", strings.TrimPrefix(os.Getenv("PYTHONPATH")+":"+folder, ":"))
	t.Setenv("PSI_SCRATCH", c.dir)
	python := c.python("numpy")
	if c.command(time.Minute, python, "-c", "import psi4").Run() != nil {
		testenv.Missing(t, python+" cannot import psi4")
	}
	out := c.run(python, "tdhf/psi4_tdhf.py", "water")
	t.Log(out)
	c.checkWater(out, 1e-8, 1e-5)
	c.run(python, "test_psi4.py")
}

// PySCF is no Debian package, so ISTIEFEL_REQUIRE_ALL does not ask for it.
func TestClientPySCF(t *testing.T) {
	python := cmp.Or(os.Getenv("ISTIEFEL_PYSCF_PYTHON"), "python3")
	if err := exec.CommandContext(t.Context(), python, "-c", "import pyscf").Run(); err != nil {
		if os.Getenv("ISTIEFEL_PYSCF_PYTHON") != "" {
			t.Fatalf("%s cannot import pyscf: %v", python, err)
		}
		t.Skip("python3 cannot import pyscf, and ISTIEFEL_PYSCF_PYTHON names no other interpreter")
	}
	c := newClient(t)
	c.python("numpy")
	_, err := output(c.command(9*time.Minute, python, "test_pyscf.py"))
	c.must(err)
}
