#!/bin/sh
set -e
[ "$1" = configure ] || exit 0

getent group dialout >/dev/null || groupadd --system dialout
getent group skyagent >/dev/null || groupadd --system skyagent
getent passwd skyagent >/dev/null ||
  useradd --system --gid skyagent --no-create-home --home-dir /var/lib/skyagent --shell /usr/sbin/nologin skyagent
usermod --append --groups dialout skyagent

# Made here and not shipped, so that dpkg never removes them.
for dir in /etc/skyagent /var/lib/skyagent; do
  [ -d "$dir" ] || install -d -m 755 "$dir"
done

if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || true
  # The aircraft may be in the air, so the restart is the operator's.
  if systemctl is-active --quiet 'skyagent@*.service'; then
    echo "skyagent: the old version still runs. On the ground, run: sudo systemctl restart 'skyagent@*'"
  fi
fi
[ -n "$(ls /etc/skyagent)" ] || echo "skyagent: next, run: sudo skyagent init --serial SERIAL"
