# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash disable=SC2034
# Where things live, and how the scripts install what they need.

SOURCE_DIR=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD_DIR=${PINHOLE_BUILD_DIR:-$SOURCE_DIR/build}
CACHE_DIR=${XDG_CACHE_HOME:-$HOME/.cache}/pinhole
PATH=$PATH:/usr/sbin:/sbin

BUILD_PACKAGES=(gcc libc6-dev meson ninja-build pkg-config gettext libglib2.0-dev libdrm-dev
  libgudev-1.0-dev libgstreamer1.0-dev libgstreamer-plugins-base1.0-dev gstreamer1.0-tools
  gstreamer1.0-plugins-base gstreamer1.0-plugins-good)
GUEST_PACKAGES=(qemu-system-x86 busybox-static cpio kmod xz-utils make gcc-12 libelf1 libssl3)
TEST_PACKAGES=(v4l-utils ffmpeg gstreamer1.0-x gstreamer1.0-libav udev python3 python3-gi
  gir1.2-gstreamer-1.0 gir1.2-gst-rtsp-server-1.0 chromium-headless-shell mmdebstrap
  debian-archive-keyring obs-studio xvfb libgl1-mesa-dri firefox-esr pipewire wireplumber
  gstreamer1.0-pipewire dbus-daemon mpv python3-opencv)
PACKAGING_PACKAGES=(build-essential debhelper dh-dkms git lintian lsb-release pkgconf udev)
LINT_PACKAGES=(git clang-format clang-tidy shellcheck mypy pyflakes3 perl sparse)

die() {
  echo "${0##*/}: $*" >&2
  exit 2
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

update_package_lists() {
  as_root apt-get update -qq >&2
}

# look_up_package NAME: a new machine has no package lists yet.
look_up_package() {
  apt-cache show "$1" &>/dev/null || update_package_lists
}

debian_mirror() {
  look_up_package bash
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' 'Release: bookworm' | sed -n 1p
}

# download_packages DIR NAME...
download_packages() {
  look_up_package "$2"
  (cd "$1" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${@:2}")
}

# install_packages NAME...: installs those that are missing, and touches apt only then.
install_packages() {
  local name missing=()
  for name; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] || missing+=("$name")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  update_package_lists
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends -o Dpkg::Use-Pty=0 "${missing[@]}" >/dev/null
}

# locked DIR COMMAND...: runs COMMAND while no other script works on DIR.
locked() {
  mkdir -p "$(dirname "$1")"
  (
    flock 9
    "${@:2}" 9>&-
  ) 9>"$1.lock"
}

# configure DIR [MESON_OPTION...]
configure() {
  [[ -f $1/build.ninja ]] || meson setup "$1" "$SOURCE_DIR" "${@:2}" >&2
}

# build DIR [MESON_OPTION...]
build() {
  configure "$@"
  ninja -C "$1" >&2
}
