package main

import (
	"context"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

//go:embed drivers/slepc_lobpcg.py
var slepcSource string

const slepcRanks = 2

// findSLEPc returns the SLEPc driver under Open MPI. Its ranks talk by shared
// memory and loopback, and may outnumber the cores.
func findSLEPc(ctx context.Context) (solver, error) {
	if _, err := exec.LookPath("mpirun"); err != nil {
		return solver{}, fmt.Errorf("SLEPc needs Debian's openmpi-bin: %w", err)
	}
	command := strings.Fields("mpirun --host localhost --oversubscribe --bind-to none " +
		"--mca pml ob1 --mca btl self,vader --mca btl_vader_single_copy_mechanism none --mca oob_tcp_if_include lo")
	if os.Geteuid() == 0 {
		command = append(command, "--allow-run-as-root")
	}
	env := realBuilds()
	var err error
	for _, python := range []string{"/usr/bin/python3", "python3"} {
		probe := exec.CommandContext(ctx, python, "-c", "import petsc4py, slepc4py")
		probe.Env = append(os.Environ(), env...)
		if err = probe.Run(); err == nil {
			command = append(command, "-np", strconv.Itoa(slepcRanks), python, "-c", slepcSource)
			return solver{name: slepc, command: command, env: env, ranks: slepcRanks}, nil
		}
	}
	return solver{}, fmt.Errorf("no python3 can import slepc4py (Debian's python3-slepc4py and python3-slepc4py-real): %w", err)
}

// realBuilds points PETSC_DIR and SLEPC_DIR at Debian's real builds, unless they
// are set. Without the -dev packages, Python finds the modules in no other way.
func realBuilds() (env []string) {
	for _, library := range []string{"petsc", "slepc"} {
		variable := strings.ToUpper(library) + "_DIR"
		builds, _ := filepath.Glob(fmt.Sprintf("/usr/lib/%[1]sdir/%[1]s[0-9].*/*-real", library))
		if os.Getenv(variable) == "" && len(builds) > 0 {
			env = append(env, variable+"="+builds[len(builds)-1])
		}
	}
	return env
}
