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
GUEST_PACKAGES=(qemu-system-x86 busybox-static cpio kmod xz-utils make gcc-12 libelf-dev openssl
  debian-archive-keyring)
TEST_PACKAGES=(v4l-utils ffmpeg gstreamer1.0-x gstreamer1.0-libav udev python3 python3-gi
  gir1.2-gstreamer-1.0 gir1.2-gst-rtsp-server-1.0 mmdebstrap systemd)
DESKTOP_PACKAGES=(chromium-headless-shell obs-studio xvfb libgl1-mesa-dri firefox-esr pipewire
  wireplumber gstreamer1.0-pipewire dbus-daemon mpv python3-opencv)
PACKAGING_PACKAGES=(build-essential debhelper dh-dkms git lintian lsb-release pkgconf systemd udev)
CROSS_PACKAGES=(gcc-12-aarch64-linux-gnu gcc-12-arm-linux-gnueabihf libc6-dev-arm64-cross
  libc6-dev-armhf-cross qemu-system-arm)
LINT_PACKAGES=(git clang-format clang-tidy shellcheck mypy pyflakes3 perl sparse libyuv-dev)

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

# The code name of this system's release, such as bookworm.
host_release() {
  # shellcheck source=/dev/null
  (. /etc/os-release && echo "${VERSION_CODENAME:-}")
}

has_apt() {
  command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# The guest is made of Debian's packages, and runs this machine's own programs.
can_have_guest() {
  has_apt && [[ $(uname -m) == x86_64 && $(host_release) =~ ^(bookworm|trixie)$ ]]
}

debian_mirror() {
  look_up_package bash
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' "Codename: $(host_release)" | sed -n 1p
}

# with_suite SUITE[:ARCHITECTURE] COMMAND...: for COMMAND, apt knows that Debian release in place
# of this one.
with_suite() {
  local place=$CACHE_DIR/apt-${1/:/-} architecture=amd64 mirror
  [[ $1 != *:* ]] || architecture=${1#*:}
  mirror=$(unset APT_CONFIG && debian_mirror)
  mkdir -p "$place/lists/partial" "$place/archives/partial"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror ${1%:*} main" >"$place/sources.list"
  cat >"$place/apt.conf" <<EOF
Dir::Etc::sourcelist "$place/sources.list";
Dir::Etc::sourceparts "/dev/null";
Dir::State::lists "$place/lists";
Dir::State::status "/dev/null";
Dir::Cache "$place";
Acquire::Languages "none";
APT::Architecture "$architecture";
APT::Architectures "$architecture";
EOF
  APT_CONFIG=$place/apt.conf apt-get update -qq -o APT::Sandbox::User="$(id -un)" >&2
  APT_CONFIG=$place/apt.conf "${@:2}"
}

list_packages() {
  echo "$*" | fold -s -w 96 | sed 's/^/  /; s/ $//' >&2
}

# download_packages DIR NAME...
download_packages() {
  [[ ${APT_CONFIG:-} ]] || look_up_package "$2"
  (cd "$1" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${@:2}")
}

# unpack_packages DIR FILE...: unpacks and removes them. Links to folders stay links.
unpack_packages() {
  local package
  for package in "${@:2}"; do
    dpkg-deb --fsys-tarfile "$package" | tar -x -C "$1" --keep-directory-symlink --exclude=./usr/share/doc
    rm "$package"
  done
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
