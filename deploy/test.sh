#!/usr/bin/env bash
# Tests what a user installs, built from the last commit. Needs root on amd64 Debian.
# Usage: [ARCHES=amd64] deploy/test.sh [CHECK...]
set -euo pipefail
cd "$(dirname "$0")/.."
((EUID == 0)) || { echo "run this as root: it makes a Debian root and namespaces" >&2 && exit 2; }

readonly repo=$PWD unit=deploy/systemd/skyagent@.service
readonly cache=${XDG_CACHE_HOME:-$HOME/.cache}/skyagent
readonly root_packages=systemd,procps,ca-certificates,jq,man-db,bash-completion
read -ra arches <<<"${ARCHES:-arm64 armhf amd64}"
export TOOLS=$repo/.tools
work=$(mktemp -d)
# Every mount lives in a namespace of its own, so this removes only files.
trap 'rm -rf --one-file-system "$work"' EXIT

# offline COMMAND... runs with private mounts and processes, and loopback as its only network.
offline() {
  timeout -s KILL 300 unshare --mount --net --pid --kill-child --mount-proc sh -c 'ip link set lo up && "$@"' sh "$@"
}

# demo_passes COMMAND...
demo_passes() {
  offline "$@" demo --json | jq -e '.flights > 0 and .logs > 0 and .stopped_short_m > 0'
}

# Makes the cached Debian root, of this machine's release and from its mirror.
bootstrap() {
  local suite mirror
  suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
  local root=$cache/$suite-$root_packages
  if [[ ! -d $root ]]; then
    # shellcheck disable=SC2016 # apt expands it
    mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $suite" 'Component: main' | sed -n 1p)
    [[ $mirror ]] || { echo "apt has no source for $suite" && return 1; }
    mkdir -p "$cache"
    unshare --mount debootstrap --variant=minbase --include="$root_packages" "$suite" "$work/new-root" "$mirror"
    mv -T "$work/new-root" "$root.$$"
    mv -T "$root.$$" "$root"
  fi
  cp -a "$root" "$work/root"
}

dist() {
  git clone -q "file://$repo" "$work/first"
  make -C "$work/first" dist ARCHES="${arches[*]}"
  cd "$work/first/dist"
  sha256sum -c SHA256SUMS
  for arch in "${arches[@]}"; do
    [[ $(dpkg-deb -f ./*_"$arch".deb Architecture) == "$arch" ]]
    mkdir "$work/$arch"
    tar -C "$work/$arch" --strip-components=1 -xf ./*_"$arch".tar.gz
    test -s "$work/$arch/share/man/man1/skyagent.1.gz"
    test -s "$work/$arch/share/bash-completion/completions/skyagent"
    diff -r "$work/${arches[0]}/share" "$work/$arch/share"
  done
}

check_reproducible() {
  umask 077
  git clone -q "file://$work/first" "$work/second"
  TZ=Asia/Tokyo make -C "$work/second" dist ARCHES=amd64
  for file in "$work"/second/dist/skyagent_*; do
    cmp "$file" "$work/first/dist/${file##*/}"
  done
}

check_debian() {
  cp "$work"/first/dist/*_amd64.deb "$work/root/skyagent.deb"
  cp deploy/test/in-root.sh "$work/root/"
  # shellcheck disable=SC2016 # the inner shell expands it
  offline env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin sh -c 'mount -t proc proc "$1/proc" && chroot "$1" /in-root.sh' sh "$work/root"
}

check_arm64() { demo_passes qemu-aarch64 "$work/arm64/bin/skyagent"; }

check_armv6() { demo_passes qemu-arm -cpu arm1176 "$work/armhf/bin/skyagent"; }

check_go_install() {
  git clone -q "file://$repo" "$work/source"
  (cd "$work/source" && GOBIN=$work/gobin go install ./cmd/skyagent)
  rm -rf "$work/source"
  cd /
  demo_passes "$work/gobin/skyagent"
}

# expand_calls NAME... prints system calls, with each @group opened.
expand_calls() {
  local name members
  for name; do
    if [[ $name == @* ]]; then
      mapfile -t members < <(systemd-analyze syscall-filter "$name" | awk 'NR > 1 && NF == 1 { print $1 }')
      expand_calls "${members[@]}"
    else
      echo "$name"
    fi
  done
}

# The unit's filter must allow every call that the demo and the daemon make.
check_syscalls() {
  local line names call skyagent=$work/amd64/bin/skyagent
  local -A allowed
  while read -r line; do
    read -ra names <<<"${line#'~'}"
    for call in $(expand_calls "${names[@]}"); do
      if [[ $line == '~'* ]]; then allowed[$call]=; else allowed[$call]=yes; fi
    done
  done < <(sed -n 's/^SystemCallFilter=//p' "$unit")

  # As root it would also chown its files.
  local as_nobody=(strace -fqq -u nobody -A -o "$work/trace") home=$work/nobody
  chmod 755 "$work"
  install -d -o nobody "$home"
  demo_passes "${as_nobody[@]}" "$skyagent"
  setpriv --reuid nobody "$skyagent" init --serial S --cluster localnet --config "$home/S.toml" --endpoint serial:/dev/null
  offline "${as_nobody[@]}" timeout --foreground --preserve-status 4 "$skyagent" run --config "$home/S.toml"
  grep -q ' adjtimex(' "$work/trace"
  while read -r call; do
    [[ ${allowed[$call]:-} ]] || { echo "the unit forbids $call" && return 1; }
  done < <(sed -nE 's/^[0-9]+ +(\w+)\(.*/\1/p' "$work/trace" | sort -u)
}

# together FUNCTION... runs them at once, and shows the output of those that fail.
together() {
  local name status=0
  local -A pids
  for name; do
    (
      start=$SECONDS
      "$name" >"$work/$name.log" 2>&1 </dev/null
      echo "$name: ok in $((SECONDS - start)) s"
    ) &
    pids[$name]=$!
  done
  for name; do
    wait "${pids[$name]}" || { tail -n 40 "$work/$name.log" && echo "$name: FAILED" && status=1; }
  done
  return "$status"
}

(($#)) || set -- reproducible debian arm64 armv6 go_install syscalls
together bootstrap dist
together "${@/#/check_}"
