# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash disable=SC2034
# A Debian 13 root in the cache, for v4l2-compliance 1.30 and GStreamer 1.26.

TRIXIE_PACKAGES=(v4l-utils gcc libc6-dev meson pkg-config gettext libdrm-dev libgudev-1.0-dev
  libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev gstreamer1.0-tools
  gstreamer1.0-plugins-base gstreamer1.0-plugins-good)

# bootstrap_trixie ROOT
bootstrap_trixie() {
  local mirror
  [[ $(cat "$1.packages" 2>/dev/null) != "${TRIXIE_PACKAGES[*]}" ]] || return 0
  install_packages mmdebstrap debian-archive-keyring
  mirror=$(debian_mirror)

  echo "Creating a Debian 13 root in $1" >&2
  as_root rm -rf --one-file-system "$1"
  as_root mmdebstrap --quiet --variant=apt --include="${TRIXIE_PACKAGES[*]}" \
    --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    trixie "$1" "$mirror" >&2
  echo "${TRIXIE_PACKAGES[*]}" >"$1.packages"
}

# prepare_trixie: sets TRIXIE_ROOT.
prepare_trixie() {
  TRIXIE_ROOT=$CACHE_DIR/trixie
  locked "$TRIXIE_ROOT" bootstrap_trixie "$TRIXIE_ROOT"
}
