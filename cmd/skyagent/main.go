//go:build !manual

// Command skyagent warns a drone's pilot of no-fly zones registered on Solana
// and publishes signed flight logs there.
package main

import "os"

func main() {
	os.Exit(execute(os.Args[1:], os.Stdout, os.Stderr))
}
