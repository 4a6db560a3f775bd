package local

import (
	"testing"

	"skyagent/internal/config"
)

func TestTheLogbookIsReadWithoutTheZones(t *testing.T) {
	cfg := config.Default("S")
	cfg.StateDir, cfg.HTTP.Listen = t.TempDir(), ""
	cfg.Chain.Cluster, cfg.Chain.RPC = "localnet", config.DefaultRPC("localnet")
	folder := Open(t.Context(), cfg, "", nil).(*Folder)
	flights, listErr := folder.Flights(t.Context())
	if _, err := folder.Flight(t.Context(), "last"); listErr != nil || len(flights) != 0 || err == nil || folder.cache != nil {
		t.Errorf("got %v, %v, %v, with the cache %v", flights, listErr, err, folder.cache)
	}
	if _, err := folder.Zones(t.Context()); err != nil || folder.cache == nil {
		t.Errorf("the zones were not read: %v", err)
	}
}
