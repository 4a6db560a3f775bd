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
	"skyagent/internal/status"
)

func main() {
	chain := ledger.New(ledger.Options{SlotTime: 100 * time.Millisecond})
	server, err := chain.Listen()
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	fmt.Println(server.URL)
	for in, id := json.NewDecoder(os.Stdin), uint64(1); ; id++ {
		piece := status.Piece{ZoneID: id}
		if in.Decode(&piece) != nil {
			return
		}
		chain.Publish(piece.Zone())
	}
}
