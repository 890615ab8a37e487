package main

import (
	"path/filepath"
	"strings"
	"testing"
)

// Whatever environment the library starts in, its solves give the same bits.
func TestFloatingPointEnvironmentAtLoad(t *testing.T) {
	c := newClient(t)
	lib := filepath.Join(c.prefix, "lib")
	const compile = "cc -Wall -Wextra -Werror loading.c $(pkg-config --cflags istiefel) "
	c.shell(compile + "-o loads -lm -ldl")
	c.shell(compile + "-o static -DLINKED '" + lib + "/libistiefel.a' -pthread -lm -ldl")
	for name, program := range map[string]string{"dlopen": "./loads MODE '" + lib + "/libistiefel.so'", "static": "./static MODE"} {
		run := func(c *client, mode string) string {
			return c.shell("exec " + strings.Replace(program, "MODE", mode, 1))
		}
		want := run(c, "default")
		for _, mode := range []string{"traps", "all-traps", "upward", "flush"} {
			c.part(t, name+"/"+mode, func(c *client) {
				if got := run(c, mode); got != want {
					c.tb.Errorf("the results' hashes are\n%swant\n%s", got, want)
				}
			})
		}
	}
}

func TestFortranResultAsInput(t *testing.T) {
	c := newClient(t, "gfortran")
	// These make the C library overwrite all memory that is freed.
	c.env = append(c.env, "MALLOC_PERTURB_=255", "GLIBC_TUNABLES=glibc.malloc.tcache_count=0")
	c.shell("gfortran -std=f2008 -fcheck=all -Wall -Werror -Wno-unused-dummy-argument " +
		"$(pkg-config --variable=fortran_module istiefel) reuse.f90 $(pkg-config --libs istiefel) && exec ./a.out")
}

func TestNoLargePageAdviceOnTheCHeap(t *testing.T) {
	newClient(t).shell("cc -O1 pages.c" + linked + " && exec ./a.out")
}
