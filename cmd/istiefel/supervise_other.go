//go:build !linux

package main

// supervise does nothing where the process's limits are not known.
func supervise([]string) (code int, supervised bool) { return 0, false }
