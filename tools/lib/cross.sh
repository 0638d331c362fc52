# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
# Builds for arm64 and armhf, against Debian 12's packages for them. Those are unpacked into the
# cache, and the folder for arm64 is also the root of its guest.

SYSROOT_PACKAGES=(libglib2.0-dev libdrm-dev libgudev-1.0-dev libgstreamer1.0-dev liborc-0.4-dev
  libgstreamer-plugins-base1.0-0)
ARM_GUEST_PACKAGES=(bash coreutils dash grep kmod sed util-linux v4l-utils gstreamer1.0-tools
  gstreamer1.0-plugins-base gstreamer1.0-plugins-good)

# unpack_sysroot DIR PACKAGE...
unpack_sysroot() {
  local folder archives=${APT_CONFIG%/*}/archives
  echo "Unpacking Debian's packages into $1" >&2
  rm -rf "$1"
  for folder in bin sbin lib; do
    mkdir -p "$1/usr/$folder"
    ln -s "usr/$folder" "$1/$folder"
  done
  apt-get install -qq --download-only --no-install-recommends -o Debug::NoLocking=1 \
    -o APT::Sandbox::User="$(id -un)" "${@:2}" >&2
  # What else this one depends on is for OpenGL, and is large.
  download_packages "$archives" libgstreamer-plugins-base1.0-dev
  unpack_packages "$1" "$archives"/*.deb
  echo "${@:2}" >"$1.packages"
}

# refresh_sysroot ARCHITECTURE
refresh_sysroot() {
  local root=$CACHE_DIR/sysroot-$1 packages=("${SYSROOT_PACKAGES[@]}")
  [[ $1 != arm64 ]] || packages+=("${ARM_GUEST_PACKAGES[@]}")
  [[ $(cat "$root.packages" 2>/dev/null) == "${packages[*]}" ]] ||
    with_suite "bookworm:$1" unpack_sysroot "$root" "${packages[@]}"
}

# cross_build ARCHITECTURE DIR TARGET...
cross_build() {
  local root=$CACHE_DIR/sysroot-$1 triplet=aarch64-linux-gnu family=aarch64
  [[ $1 == arm64 ]] || triplet=arm-linux-gnueabihf family=arm
  install_packages "${BUILD_PACKAGES[@]}" "${CROSS_PACKAGES[@]}"
  locked "$root" refresh_sysroot "$1"
  mkdir -p "$2"
  [[ -f $2/cross.ini ]] || cat >"$2/cross.ini" <<EOF
[binaries]
c = '$triplet-gcc-12'
ar = '$triplet-ar'
strip = '$triplet-strip'
pkgconfig = 'pkg-config'
[properties]
sys_root = '$root'
pkg_config_libdir = '$root/usr/lib/$triplet/pkgconfig:$root/usr/share/pkgconfig'
[built-in options]
c_link_args = ['-Wl,-rpath-link=$root/usr/lib/$triplet', '--sysroot=$root']
[host_machine]
system = 'linux'
cpu_family = '$family'
cpu = '$family'
endian = 'little'
EOF
  configure "$2" --cross-file "$2/cross.ini" -Dwerror=true -Dtests=enabled -Ddebug=false &&
    ninja -C "$2" "${@:3}" >&2
}
