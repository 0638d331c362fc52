# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
# Other Debian releases in the cache, each in a folder of its name. trixie has GStreamer 1.26,
# v4l2-compliance 1.30 and the newest kernel's compiler; forky has the newest GStreamer.

ROOT_PACKAGES=(v4l-utils gcc libc6-dev make kmod libelf1t64 libdw1t64 meson pkg-config gettext
  libdrm-dev libgudev-1.0-dev libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev
  gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good)

# bootstrap_root SUITE ROOT
bootstrap_root() {
  local mirror
  [[ $(cat "$2.packages" 2>/dev/null) != "${ROOT_PACKAGES[*]}" ]] || return 0
  install_packages mmdebstrap debian-archive-keyring
  mirror=$(debian_mirror)

  echo "Creating a root of Debian $1 in $2" >&2
  as_root rm -rf --one-file-system "$2"
  # A mirror that lags behind needs the same leniency there as this machine gives it.
  as_root mmdebstrap --quiet --variant=apt --include="${ROOT_PACKAGES[*]}" \
    --aptopt="$(apt-config dump Acquire::Check-Valid-Until)" \
    --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/doc/*' \
    --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    "$1" "$2" "$mirror" >&2 || return
  echo "${ROOT_PACKAGES[*]}" >"$2.packages"
}

# prepare_root SUITE
prepare_root() {
  locked "$CACHE_DIR/$1" bootstrap_root "$1" "$CACHE_DIR/$1"
}

# in_root SUITE FOLDER... -- COMMAND...: runs COMMAND there as this user, with the folders in their
# usual places. The mounts exist for COMMAND alone.
in_root() {
  # shellcheck disable=SC2016
  as_root unshare --mount sh -ec '
    root=$0 user=$1
    shift
    while [ "$1" != -- ]; do
      mkdir -p "$root$1"
      mount --rbind "$1" "$root$1"
      shift
    done
    shift
    exec chroot --userspec="$user" "$root" "$@"' "$CACHE_DIR/$1" "$(id -u):$(id -g)" /dev /proc "${@:2}"
}
