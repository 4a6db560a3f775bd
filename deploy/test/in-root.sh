#!/usr/bin/env bash
# The life of the package, run by deploy/test.sh inside a throwaway Debian root.
set -euo pipefail
[[ -f /skyagent.deb ]] || { echo "run deploy/test.sh instead" >&2 && exit 2; }
trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
readonly config=/etc/skyagent/SKY-1.toml state=/var/lib/skyagent/SKY-1
readonly port=/dev/serial/by-id/usb-Autopilot-if00

same() { [[ $1 == "$2" ]] || { echo "got '$1', want '$2'" >&2 && return 1; }; }
as_service() { setpriv --reuid skyagent --regid skyagent --init-groups --no-new-privs "$@"; }

# systemd does not run here, so a stand-in notes what the package asks of it.
mkdir -p /run/systemd/system "${port%/*}"
printf '#!/bin/sh\necho "$*" >>/systemctl.log\n' >/usr/bin/systemctl
mount -t devpts -o newinstance,ptmxmode=666 devpts /dev/pts
mknod -m 660 /dev/ttyACM0 c 1 3
chgrp dialout /dev/ttyACM0
ln -s ../../ttyACM0 "$port"

echo "-- install"
dpkg -i /skyagent.deb
same "$(id -Gn skyagent)" "skyagent dialout"
same "$(dpkg --verify skyagent)" ""
grep -qx daemon-reload /systemctl.log
test -s /usr/share/zsh/vendor-completions/_skyagent
test -s /usr/share/fish/vendor_completions.d/skyagent.fish
test -s /usr/share/doc/skyagent/deploy/ardupilot/skyagent.lua

echo "-- the manual"
same "$(skyagent --version)" "$(skyagent version)"
LC_ALL=C.UTF-8 man --warnings skyagent >/man.txt 2>/man.log
same "$(cat /man.log)" ""
grep -q "For the pilot" /man.txt
grep -qF "skyagent $(dpkg-query -Wf '${Version}' skyagent)" /man.txt
man skyagent-zones-check >/man.txt
grep -q -- --return-height /man.txt

echo "-- the unit"
same "$(systemd-analyze verify --man=no skyagent@SKY-1.service 2>&1)" ""
systemd-analyze security --offline=true --threshold=20 skyagent@SKY-1.service | tail -n 1

echo "-- init"
(umask 077 && skyagent init --serial SKY-1 --cluster localnet) | tee /init.log
grep -qF "$port" /init.log
grep -qF "systemctl enable --now skyagent@SKY-1" /init.log
same "$(stat -c '%U:%G %a' $config)" "root:skyagent 644"
same "$(stat -c '%U:%G %a' $state)" "skyagent:skyagent 700"
same "$(stat -c '%U:%G %a' $state/key.json)" "skyagent:skyagent 600"
# script gives it a terminal, on which the first port is chosen.
echo 1 | script -qec "skyagent init --serial SKY-2 --cluster localnet --rpc http://127.0.0.1:8899/token" /dev/null
grep -qx "endpoint = \"serial:$port:921600\"" /etc/skyagent/SKY-2.toml
same "$(stat -c '%U:%G %a' /etc/skyagent/SKY-2.toml)" "root:skyagent 640"
grep -qx 'listen = "127.0.0.1:8788"' /etc/skyagent/SKY-2.toml

echo "-- completion"
# offered LINE prints what Tab offers at the end of LINE, with the script loaded as bash does on demand.
offered() (
  trap - ERR
  set +euo pipefail
  # shellcheck source=/dev/null
  . /usr/share/bash-completion/bash_completion
  _completion_loader skyagent
  COMP_LINE=$1 COMP_POINT=${#1}
  read -ra COMP_WORDS <<<"$1"
  COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
  "$(complete -p skyagent | sed -E 's/.* -F (\S+) .*/\1/')" 2>/dev/null
  echo "${COMPREPLY[*]}"
)
same "$(offered 'skyagent zones ch')" check
same "$(offered 'skyagent status --wat')" --watch
same "$(offered 'skyagent init --cluster dev')" devnet
same "$(offered 'skyagent status --config SK')" "SKY-1 SKY-2"
same "$(offered 'skyagent doctor SK')" "SKY-1 SKY-2"

# Runs the unit's own command as its user, until it answers.
daemon_answers() {
  local command pid
  read -ra command < <(sed -n 's/^ExecStart=//; T; s/%i/SKY-1/p' /usr/lib/systemd/system/skyagent@.service)
  setpriv --reuid skyagent --regid skyagent --init-groups "${command[@]}" &
  pid=$!
  for _ in {1..150}; do
    (: </dev/tcp/127.0.0.1/8787) 2>/dev/null && break
    sleep 0.2
  done
  (: </dev/tcp/127.0.0.1/8787)
  kill "$pid"
  wait "$pid"
}

echo "-- run"
daemon_answers

echo "-- the check before a reload"
read -ra check < <(sed -n 's/^ExecReload=//; T; s/%i/SKY-2/p' /usr/lib/systemd/system/skyagent@.service)
as_service "${check[@]}"
echo "nonsense = 1" >>/etc/skyagent/SKY-2.toml
status=0
as_service "${check[@]}" || status=$?
same $status 2
test -x /bin/kill

echo "-- run on a read-only disk"
mount --bind -o ro /var/lib/skyagent /var/lib/skyagent
daemon_answers
umount /var/lib/skyagent

echo "-- run on a full disk"
cp -a $state/key.json /key.json
mount -t tmpfs -o "size=4k,mode=700,uid=$(id -u skyagent)" full $state
cp -a /key.json $state/
daemon_answers
umount $state

echo "-- demo"
as_service skyagent demo --json | jq -e '.flights > 0 and .logs > 0'

echo "-- doctor, with no autopilot or node"
status=0
skyagent doctor --config $config --json >/doctor.json || status=$?
same $status 1
same "$(jq -c '[.checks[] | select(.name == "config" or .name == "key") | .ok]' /doctor.json)" "[true,true]"

echo "-- upgrade, purge and reinstall"
kept() { as_service find /etc/skyagent $state -type f -exec sha256sum {} + | sort; }
before=$(kept)
grep -q key.json <<<"$before"
dpkg-deb -R /skyagent.deb /newer
sed -i '/^Version:/s/$/+1/' /newer/DEBIAN/control
dpkg-deb -Znone -b /newer /newer.deb
: >/systemctl.log
dpkg -i /newer.deb | tee /upgrade.log
grep -q "old version still runs" /upgrade.log
same "$(cut -d' ' -f1 /systemctl.log | xargs)" "daemon-reload is-active"
same "$(kept)" "$before"
dpkg --purge skyagent
grep -q '^stop skyagent@' /systemctl.log
test ! -e /usr/bin/skyagent
same "$(kept)" "$before"
dpkg -i /skyagent.deb
same "$(kept)" "$before"
daemon_answers
