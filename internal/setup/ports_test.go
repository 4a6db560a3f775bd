package setup

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestInitOffersEachPortOnceByItsSteadiestName(t *testing.T) {
	dev := t.TempDir()
	err := os.MkdirAll(dev+"/serial/by-id", 0o700)
	for _, name := range []string{"ttyACM0", "ttyAMA0", "ttyAMA10", "ttyS3", "ttyUSB0"} {
		err = errors.Join(err, os.WriteFile(filepath.Join(dev, name), nil, 0o600))
	}
	for link, target := range map[string]string{"serial/by-id/fc": "../../ttyACM0", "serial/by-id/gone": "../../ttyACM1", "serial0": "ttyAMA10"} {
		err = errors.Join(err, os.Symlink(target, filepath.Join(dev, link)))
	}
	if err != nil {
		t.Fatal(err)
	}
	got, want := OfferPorts(dev), []string{"serial/by-id/fc", "serial0", "ttyAMA0", "ttyUSB0"}
	if len(got) != len(want) {
		t.Fatalf("got %v, want %v", got, want)
	}
	for i, name := range want {
		if got[i].Endpoint != "serial:"+dev+"/"+name+":921600" || (got[i].Note != "") != (name == "serial0") {
			t.Errorf("got %v, want %s", got[i], name)
		}
	}
}
