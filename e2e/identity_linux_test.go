package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"skyagent/internal/sim/testenv"
)

// The service's own paths and a user without privileges, with the kernel's files replaced in a mount namespace.
func TestTheServiceNoticesAMoveAtTheRealPaths(t *testing.T) {
	t.Parallel()
	if err := exec.Command("unshare", "--mount", "--net", "--pid", "--kill-child", "setpriv", "--reuid", "65534", "true").Run(); err != nil {
		testenv.Missing(t, "a mount namespace needs root and util-linux: %v", err)
	}
	const script = `
		mount -t tmpfs none /etc; mount -t tmpfs none /var/lib; mount -t tmpfs none /sys
		mkdir -p /sys/firmware/devicetree/base
		cp "$(command -v skyagent)" /var/lib/program
		skyagent init --serial SKY-001 --cluster localnet --endpoint serial:/dev/none >/dev/null
		chown -R 65534 /var/lib/skyagent/SKY-001
		sed -i 's/^.*listen = .*/listen = ""/' /etc/skyagent/SKY-001.toml
		boot() {
			printf '%s\0' "$1" >/sys/firmware/devicetree/base/serial-number
			setpriv --reuid 65534 --regid 65534 --clear-groups --no-new-privs /var/lib/program run --config /etc/skyagent/SKY-001.toml 2>/dev/null &
			until skyagent status --json >status.json 2>&1; grep -q '"wallet": {' status.json; do kill -0 $!; done
			kill -9 $!; wait $! 2>/dev/null || true
			echo "$1:" $(grep -o 'card_moved\|key_reused\|storage_failed\|key_unavailable' status.json)
		}
		boot 1a; boot 1a; boot 2b
		skyagent identity accept >/dev/null; boot 2b
		skyagent identity rename SKY-002 >/dev/null; boot 3c
		skyagent identity new-key --serial SKY-003 >/dev/null; boot 3c; boot 4d`
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "script"), []byte(script), 0o600))
	got := mustShell(t, dir, "timeout -s KILL 120 unshare --mount --net --pid --kill-child sh -e script")
	if want := "1a:\n1a:\n2b: card_moved\n2b:\n3c: card_moved\n3c:\n4d: card_moved\n"; got != want {
		t.Errorf("got %s", got)
	}
}
