#!/usr/bin/env bash
# Builds a .deb and a tarball for each architecture named (default: all) into dist/.
# Outside a git checkout, set VERSION and SOURCE_DATE_EPOCH.
set -euo pipefail
cd "$(dirname "$0")/../.."
umask 022

readonly nfpm_version=v2.48.0
readonly tools=${TOOLS:-$PWD/.tools}
declare -rA go_arch=([arm64]=arm64 [armhf]=arm [amd64]=amd64)
(($#)) || set -- arm64 armhf amd64
for arch; do
  [[ ${go_arch[$arch]:-} ]] || { echo "unknown architecture $arch: choose from ${!go_arch[*]}" >&2 && exit 2; }
done

version=${VERSION:-$(deploy/package/version.sh)}
SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct)}
export SOURCE_DATE_EPOCH LC_ALL=C TZ=UTC CGO_ENABLED=0 GOARM=6 GOARM64=v8.0 GOAMD64=v1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

need_nfpm() {
  [[ $(go version -m "$tools/nfpm" 2>/dev/null) == *nfpm/v2$'\t'$nfpm_version* ]] ||
    GOBIN=$tools go install "github.com/goreleaser/nfpm/v2/cmd/nfpm@$nfpm_version"
}

# compile GOOS GOARCH [TAG]
compile() {
  local out=$work/$1-$2${3:+-$3}
  [[ -e $out ]] ||
    GOOS=$1 GOARCH=$2 go build -tags "${3:-}" -trimpath -buildvcs=false -ldflags "-s -w -X main.version=$version" -o "$out" ./cmd/skyagent
}

# put SOURCE PATH_UNDER_USR
put() { install -D -m 644 "$1" "$work/usr/$2"; }

# The completions and man pages come from builds for this machine, which can run them.
stage_shared_files() {
  local os cpu file
  os=$(go env GOHOSTOS) cpu=$(go env GOHOSTARCH)
  compile "$os" "$cpu"
  for file in bash:bash-completion/completions/skyagent zsh:zsh/vendor-completions/_skyagent fish:fish/vendor_completions.d/skyagent.fish; do
    "$work/$os-$cpu" completion "${file%%:*}" >"$work/completion"
    put "$work/completion" "share/${file#*:}"
  done
  compile "$os" "$cpu" manual
  mkdir -p "$work/usr/share/man/man1"
  "$work/$os-$cpu-manual" "$work/usr/share/man/man1"
  gzip -9n "$work"/usr/share/man/man1/*.1
  put deploy/systemd/skyagent@.service lib/systemd/system/skyagent@.service
  put LICENSE share/doc/skyagent/copyright
  # The repository's layout, so that the manual's links work.
  while IFS= read -r file; do
    put "$file" "share/doc/skyagent/$file"
  done < <(find README.md LICENSE docs configs deploy -type f \( ! -path 'deploy/*' -o -path 'deploy/prometheus/*' -o -path deploy/ardupilot/skyagent.lua \))
  install -m 755 deploy/package/{postinst,prerm,postrm}.sh "$work"
}

package() {
  local name=skyagent_${version}_$1 config=$PWD/deploy/package/nfpm.yaml
  compile linux "${go_arch[$1]}"
  install -D -m 755 "$work/linux-${go_arch[$1]}" "$work/usr/bin/skyagent"
  find "$work/usr" -exec touch -d "@$SOURCE_DATE_EPOCH" {} +
  (cd "$work" && PACKAGE_ARCH=$1 PACKAGE_VERSION=$version "$tools/nfpm" package -f "$config" -p deb -t "dist/$name.deb" >/dev/null)
  tar -C "$work" --format=gnu --sort=name --owner=0 --group=0 --numeric-owner --transform "s,^usr,$name," -c usr |
    gzip -n >"$work/dist/$name.tar.gz"
}

need_nfpm
stage_shared_files
mkdir "$work/dist"
for arch; do package "$arch"; done
(cd "$work/dist" && sha256sum skyagent_* >SHA256SUMS)
mkdir -p dist
rm -f dist/skyagent_*
mv "$work"/dist/* dist/
cat dist/SHA256SUMS
