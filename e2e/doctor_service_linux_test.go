package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"skyagent/internal/sim/rig"
	"skyagent/internal/sim/testenv"
)

// asService sets up two drones at the service's paths, in namespaces of their own, with the users skyagent and pilot.
// The first has been renamed, so its unit is not named for its serial. Stand-ins play sudo and systemd.
const asService = `
	mount -t tmpfs none /etc; mount -t tmpfs none /var/lib; mkdir /var/lib/bin
	cp "$(command -v skyagent)" zones.geojson /var/lib/bin; chmod a+rx /var/lib/bin/*; PATH=/var/lib/bin:$PATH; hash -r; cd /var/lib
	printf 'root:x:0:0::/:\nskyagent:x:900:900::/:\npilot:x:1000:1000::/:\n' >/etc/passwd; printf 'skyagent:x:900:\npilot:x:1000:\n' >/etc/group
	for serial in OLD OTHER; do skyagent init --serial $serial --zones bin/zones.geojson --endpoint serial:/dev/none >/dev/null; done
	export SKYAGENT_CONFIG=/etc/skyagent/OLD.toml
	skyagent identity rename SKY-001 >/dev/null
	sed -i 's/^.*listen = .*/listen = ""/' $SKYAGENT_CONFIG
	as() { id=$1; shift; setpriv --reuid $id --regid $id --clear-groups "$@"; }
	sudo() { SUDO_UID=1000 "$@"; }
	start() {
		JOURNAL_STREAM=1 setpriv --reuid 900 --regid 900 --clear-groups skyagent run 2>>journal &
		until skyagent status --json 2>&1 | grep -q '"running": true' && skyagent flights list >/dev/null 2>&1; do kill -0 $!; done
	}
`

func runAsService(t *testing.T, script string) string {
	if err := exec.Command("unshare", "--mount", "--net", "--pid", "--mount-proc", "--kill-child", "setpriv", "--reuid", "900", "true").Run(); err != nil {
		testenv.Missing(t, "a mount namespace needs root and util-linux: %v", err)
	}
	dir := filepath.Dir(rig.New(t, rig.Settings{}).WriteZones("zones.geojson", map[string][][][2]float64{"Prison": {rig.Box(20, 50)}}))
	must(t, os.WriteFile(filepath.Join(dir, "script"), []byte(asService+script), 0o600))
	return mustShell(t, dir, "timeout -s KILL 60 unshare --mount --net --pid --mount-proc --kill-child sh -e script")
}

func TestAnotherUserIsAskedForPermissionAndToldNoFault(t *testing.T) {
	t.Parallel()
	got := runAsService(t, `
		mkdir -m 777 out
		try() {
			before=$(ls skyagent/OLD)
			for command in status doctor 'zones list' 'zones sync' 'zones export --out out/z.geojson' 'zones check --at 45,-73' \
				'flights list' 'flights export last --out out/f.kml' 'flights report last --out out/f.html' 'identity accept' 'identity new-key'; do
				said=$(as 1000 skyagent $command 2>&1) && echo "$1, $command: passed"
				echo "$said" | grep -q 'permission.*sudo' || echo "$1, $command: $said"
				echo "$said" | grep -iE 'damaged|never|no daemon|none answers|no flight|storage_failed|rebuilt|rejected|refused' || true
			done
			[ "$before" = "$(ls skyagent/OLD)" ] || echo "$1: the files changed"
		}
		start; try running
		chmod 777 skyagent/OLD; try 'an open folder'
		kill $!; wait; try 'an open folder, stopped'
		chmod 700 skyagent/OLD; try stopped
		chmod 640 $SKYAGENT_CONFIG; try 'a closed config'
		chmod 644 $SKYAGENT_CONFIG; as 1000 skyagent status --json 2>/dev/null | grep -q '"error"'
		echo 'slip = 1' >>$SKYAGENT_CONFIG; as 1000 skyagent status 2>&1 | grep -q 'unknown key.*permission.*sudo'
		echo done`)
	if got != "done\n" {
		t.Error(got)
	}
}

func TestTheServicesFixesWorkWhenPasted(t *testing.T) {
	t.Parallel()
	got := runAsService(t, `
		systemctl() { echo "systemctl $*"; }
		paste() { (unset SKYAGENT_CONFIG; eval "$(grep -m 1 "$1" | cut -d "$(printf '\140')" -f 2)"); }
		skyagent status 2>&1 | paste 'skyagent: no daemon'
		sed -i 's/^.*token = .*/token = "secret0123456789ab"/' $SKYAGENT_CONFIG
		sed -i 's/^serial = .*/serial = "SKY-002"/' $SKYAGENT_CONFIG
		start
		until grep -q config_exposed journal && grep -q key_reused journal; do sleep 0.1; done
		printf '#!/bin/sh\necho ActiveState=active; echo Description=SKY-002' >bin/systemctl
		printf '#!/bin/sh\nsed "s/^<.>/2027-01-01T00:00:00+0000 skyagent[9]: /" /var/lib/journal' >bin/journalctl; chmod +x bin/*
		echo '<6>BREACH Prison [event: breach]' >>journal; echo '<4>a return would cross Prison [problem: way_home_blocked]' >>journal
		fix=$(skyagent status | grep -o 'Run .sudo chown.*'); grep -cF "$fix" journal; sudo skyagent doctor --bundle | grep -cF "$fix"
		echo "$fix" | paste chown
		as 1000 cat $SKYAGENT_CONFIG 2>&1 | grep -o denied; as 900 skyagent run --check
		skyagent status | grep -o 'new name.*' | paste rename | grep -o 'This is SKY-002\|sudo systemctl reload [A-Za-z@]*'
		as 1000 grep -ohE 'FAIL +secrets|ActiveState=active|skyagent: (started|way_home_blocked)|Prison|SKY-00|OLD|secret0|BREACH' skyagent-bundle-*.txt`)
	want := []string{
		"systemctl enable --now skyagent@OLD", "1", "1", "denied", "The config is good.",
		"This is SKY-002", "sudo systemctl reload skyagent@OLD", "FAIL  secrets", "ActiveState=active", "skyagent: started", "skyagent: way_home_blocked", "",
	}
	if got != strings.Join(want, "\n") {
		t.Error(got)
	}
}
