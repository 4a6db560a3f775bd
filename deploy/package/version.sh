#!/usr/bin/env bash
# Prints the checkout's version, in a form that dpkg sorts in release order.
set -euo pipefail

if tag=$(git describe --tags --abbrev=0 --match 'v[0-9]*' 2>/dev/null); then
  version=$(tr - '~' <<<"${tag#v}")
  commits=$(git rev-list --count "$tag..HEAD")
else
  version=0.0.0
  commits=$(git rev-list --count HEAD)
fi
((commits == 0)) || version+="+git$commits.$(git rev-parse HEAD | cut -c1-10)"
[[ -z $(git status --porcelain) ]] || version+=+dirty
echo "$version"
