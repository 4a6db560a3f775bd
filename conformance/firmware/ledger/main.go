// Command ledger serves the simulated ledger to the firmware suite. It prints
// its URL, then publishes each zone that it reads as a line of JSON.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"time"

	"skyagent/internal/sim/ledger"
)

func main() {
	chain := ledger.New(ledger.Options{SlotTime: 100 * time.Millisecond})
	server, err := chain.Listen()
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	fmt.Println(server.URL)
	var zone struct {
		Name string
		Ring [][2]float64
	}
	for in, id := json.NewDecoder(os.Stdin), uint64(1); in.Decode(&zone) == nil; id++ {
		chain.PutZone(zone.Name, id, zone.Ring)
	}
}
