package setup

import (
	"fmt"
	"net"
	"path/filepath"
	"strconv"

	"skyagent/internal/config"
)

// offeredBaud is the usual rate of a companion link. USB autopilots ignore it.
const offeredBaud = 921600

// Port is a serial port that may lead to the autopilot.
type Port struct {
	Endpoint string `json:"endpoint"`
	Note     string `json:"note,omitempty"`
}

func (p Port) String() string {
	if p.Note == "" {
		return p.Endpoint
	}
	return p.Endpoint + " (" + p.Note + ")"
}

// OfferPorts lists each port under devDir once, by its steadiest name. A bare
// ttyS is left out, since a PC lists many that do not exist.
func OfferPorts(devDir string) []Port {
	offers, seen := []Port{}, map[string]bool{}
	for _, pattern := range []string{"serial/by-id/*", "serial0", "ttyAMA*", "ttyACM*", "ttyUSB*"} {
		paths, _ := filepath.Glob(filepath.Join(devDir, pattern)) // The patterns are well formed.
		for _, path := range paths {
			device, err := filepath.EvalSymlinks(path)
			if err != nil || seen[device] {
				continue
			}
			seen[device] = true
			offer := Port{Endpoint: fmt.Sprintf("serial:%s:%d", path, offeredBaud)}
			if filepath.Base(device) == "ttyAMA10" {
				offer.Note = "on a Pi 5 this is the debug connector, not the header pins"
			}
			offers = append(offers, offer)
		}
	}
	return offers
}

// unclaimedListen moves an address up to the first port that no config in dirs names.
func unclaimedListen(listen string, dirs ...string) string {
	claimed := map[string]bool{}
	for _, other := range config.LoadAll(dirs...) {
		if _, port, err := net.SplitHostPort(other.HTTP.Listen); err == nil {
			claimed[port] = true
		}
	}
	host, port, err := net.SplitHostPort(listen)
	if err != nil {
		return listen
	}
	for n, _ := strconv.Atoi(port); claimed[port]; n++ {
		port = strconv.Itoa(n + 1)
	}
	return net.JoinHostPort(host, port)
}
