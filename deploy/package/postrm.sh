#!/bin/sh
# Configs, keys and records stay. So does their owner, whose id must not pass to another user.
set -e
case $1 in
remove) ;;
purge)
  rm -f /etc/systemd/system/multi-user.target.wants/skyagent@*.service
  echo "skyagent: kept the configs in /etc/skyagent, and the keys and records in /var/lib/skyagent"
  ;;
*) exit 0 ;;
esac
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || true
fi
