// Package e2e tests the built binary as its users run it, against the simulators.
package e2e
