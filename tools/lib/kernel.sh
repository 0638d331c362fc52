# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash disable=SC2034
# Debian's kernels and their headers, unpacked into the cache and never installed.

# shellcheck source=tools/lib/roots.sh
. "$SOURCE_DIR/tools/lib/roots.sh"

# dependencies PACKAGE PATTERN: the direct dependencies whose names match.
dependencies() {
  apt-cache depends "$1" | awk -v want="$2" '/Depends:/ && $2 ~ want { print $2 }'
}

is_available() {
  apt-cache show "$1" 2>/dev/null | grep '^Filename:' >/dev/null
}

# find_kernel PREFIX [FLAVOUR]: prints the package of the newest image whose headers apt can get
# too, and its release. The signed images lag behind a new release, whose headers replace the old.
find_kernel() {
  local release image
  for release in $(apt-cache pkgnames "linux-headers-$1" | sed -n "s/^linux-headers-\\([0-9].*[0-9]-${2:-amd64}\\)\$/\\1/p" | sort -rV); do
    for image in linux-binary{,-unsigned}-"$release" "linux-image-$release"{,-unsigned}; do
      if is_available "$image"; then
        echo "$image $release"
        return
      fi
    done
  done
  return 1
}

# unpack_kernel PREFIX ROOT [FLAVOUR]. Of the flavours that no guest runs, only the headers are needed.
unpack_kernel() {
  local root=$2 flavour=${3:-amd64} found image release headers packages kbuild
  found=$(find_kernel "$1" "$flavour") || die "apt knows no Linux ${1%.} for $flavour with its headers"
  read -r image release <<<"$found"
  headers=linux-headers-$release
  mapfile -t packages < <(echo "$headers" && dependencies "$headers" '^linux-(headers|base)-')
  kbuild=$(dependencies "$headers" '^linux-kbuild-')
  [[ $flavour != a??64 ]] || packages+=("$image")
  [[ $flavour != arm64 ]] || packages+=(busybox-static)
  [[ $image != linux-binary-* ]] || packages+=("linux-modules-$release")

  echo "Unpacking Linux $release into $root" >&2
  rm -rf "$root"
  mkdir -p "$root/boot"
  download_packages "$root" "${packages[@]}"
  # Kbuild's programs run on this machine.
  if [[ $flavour == *amd64 ]]; then
    download_packages "$root" "$kbuild"
  else
    with_suite bookworm download_packages "$root" "$kbuild"
  fi
  unpack_packages "$root" "$root"/*.deb
  # Later packages keep everything under /usr.
  [[ -d $root/lib ]] || ln -s usr/lib "$root/lib"
  # The headers name their installed place.
  sed -i -E "s|([ =])/usr/src/|\1$root/usr/src/|" "$root/usr/src/$headers/Makefile"
  ln -sfn "$root/usr/src/$headers" "$root/lib/modules/$release/build"
  if [[ -d $root/lib/modules/$release/kernel ]]; then
    [[ -f $root/boot/vmlinuz-$release ]] || cp "$root/lib/modules/$release"/vmlinuz* "$root/boot/vmlinuz-$release"
    # The tests load these many times over, and xz is slow under emulation.
    find "$root/lib/modules/$release/kernel/drivers/media" -name '*.ko.xz' -exec unxz {} +
    depmod -b "$root" "$release"
  fi
  touch "$root/unpacked"
}

# fetch_kernel SERIES ROOT: from this system's release if that has it.
fetch_kernel() {
  can_have_guest || die "the guest needs Debian 12 or 13 on amd64"
  look_up_package linux-image-amd64
  case $1 in
    newest) with_suite trixie-backports unpack_kernel '' "$2" ;;
    5.10) with_suite bullseye unpack_kernel 5.10. "$2" ;;
    arm64) with_suite bookworm:arm64 unpack_kernel 6.1. "$2" arm64 ;;
    armhf) with_suite bookworm:armhf unpack_kernel 6.1. "$2" armmp ;;
    rt) with_suite bookworm unpack_kernel 6.1. "$2" rt-amd64 ;;
    *)
      if find_kernel "$1." >/dev/null; then
        unpack_kernel "$1." "$2"
      else
        with_suite bookworm unpack_kernel "$1." "$2"
      fi
      ;;
  esac
}

# unpack_kernel_source DIR [TAR_ARGUMENT...]: Debian's source of Linux 6.12, or part of it.
unpack_kernel_source() {
  mkdir -p "$1"
  download_packages "$1" linux-source-6.12
  dpkg-deb --fsys-tarfile "$1"/linux-source-*.deb | tar -xO ./usr/src/linux-source-6.12.tar.xz |
    xz -dc -T0 | tar -x -C "$1" --strip-components=1 "${@:2}"
  rm "$1"/linux-source-*.deb
}

# build_debug_kernel ROOT: a small kernel with every check on, laid out like Debian's.
build_debug_kernel() {
  local root=$1 source=$1/source config=$SOURCE_DIR/tools/lib/debug-kernel.config missing
  local make=(make -s -j "$(nproc)" -C "$source")
  install_packages flex bison bc libelf-dev
  echo "Building the debug kernel in $root" >&2
  [[ -f $source/.config ]] || unpack_kernel_source "$source"

  "${make[@]}" KCONFIG_ALLCONFIG="$config" allnoconfig >&2
  missing=$(grep ^CONFIG_ "$config" | grep -vxFf "$source/.config" || true)
  [[ ! $missing ]] || die "the debug kernel cannot have: $missing"
  "${make[@]}" bzImage modules >&2

  rm -rf "${root:?}"/{boot,lib,initrd.sources}
  "${make[@]}" INSTALL_MOD_PATH="$root" modules_install >&2
  install -D "$source/arch/x86/boot/bzImage" "$root/boot/vmlinuz-$(ls "$root/lib/modules")"
  cp "$config" "$root/built"
}

refresh_kernel() {
  if [[ $1 == debug ]]; then
    cmp -s "$SOURCE_DIR/tools/lib/debug-kernel.config" "$2/built" || build_debug_kernel "$2"
  elif [[ ! -f $2/unpacked ]]; then
    fetch_kernel "$1" "$2"
  fi
}

# prepare_kernel SERIES: sets KERNEL_ROOT, KERNEL_RELEASE and KERNEL_HEADERS.
prepare_kernel() {
  [[ $1 =~ ^(5\.10|6\.1|6\.12|newest|debug|arm64|armhf|rt)$ ]] ||
    die "no kernel '$1': choose 5.10, 6.1, 6.12, newest, debug or arm64"
  [[ $1 != arm* ]] || install_packages "${CROSS_PACKAGES[@]}"
  KERNEL_ROOT=$CACHE_DIR/kernel-$1
  locked "$KERNEL_ROOT" refresh_kernel "$1" "$KERNEL_ROOT"
  KERNEL_RELEASE=$(ls "$KERNEL_ROOT/lib/modules")
  KERNEL_HEADERS=$(readlink -f "$KERNEL_ROOT/lib/modules/$KERNEL_RELEASE/build")
}

# build_modules SOURCE DIR [MAKE_ARGUMENT...]: builds the modules of SOURCE in DIR, for the prepared kernel.
build_modules() {
  local make=(make)
  case $KERNEL_ROOT in
    *-newest)
      prepare_root trixie
      make=(in_root trixie "$SOURCE_DIR" "$KERNEL_ROOT" "$2" -- make)
      ;;
    # It asks for the compiler of its own release.
    *-5.10) make+=(CC=gcc-12) ;;
    *-arm64) make+=(CROSS_COMPILE=aarch64-linux-gnu-) ;;
    *-armhf) make+=(CROSS_COMPILE=arm-linux-gnueabihf-) ;;
  esac
  mkdir -p "$2"
  # Kbuild writes beside the sources, so it works on links to them.
  find "$2" -xtype l -delete
  cp -rsf "$1/." "$2"
  "${make[@]}" -s -j "$(nproc)" -C "$KERNEL_HEADERS" M="$2" CONFIG_DEBUG_INFO_BTF_MODULES= "${@:3}" modules >&2
}

# build_driver DIR [MAKE_ARGUMENT...]
build_driver() {
  local driver=$SOURCE_DIR/subprojects/driver counting=()
  [[ $KERNEL_RELEASE != *-debug ]] || counting=(GCOV_PROFILE=y KCFLAGS=-fprofile-update=atomic)
  build_modules "$driver" "$1" "${counting[@]}" "${@:2}" &&
    build_modules "$driver/stand-in" "$1/stand-in" "${counting[@]}" "${@:2}"
}

# build_loopback DIR SUITE: only unpacked, since its package would build the module for this machine.
build_loopback() {
  rm -rf "${1:?}/$2"
  mkdir -p "$1/$2"
  with_suite "$2" download_packages "$1/$2" v4l2loopback-dkms v4l2loopback-utils
  for package in "$1/$2"/*.deb; do dpkg-deb -x "$package" "$1/$2"; done
  build_modules "$1/$2"/usr/src/v4l2loopback-* "$1/$2/build"
  cp "$1/$2/build/v4l2loopback.ko" "$1/$2.ko"
}

# prepare_loopback SERIES SUITE...: builds the v4l2loopback of each Debian release for that kernel,
# as SUITE.ko, and sets LOOPBACK_MODULE to the place of Debian 12's.
prepare_loopback() {
  local suite package
  prepare_kernel "$1"
  LOOPBACK_MODULE=$CACHE_DIR/v4l2loopback-$KERNEL_RELEASE/bookworm.ko
  for suite in "${@:2}"; do
    [[ -f ${LOOPBACK_MODULE%/*}/$suite.ko ]] || build_loopback "${LOOPBACK_MODULE%/*}" "$suite"
  done
}

# prepare_peers SERIES: the v4l2loopback modules and commands that the tests use on that kernel.
prepare_peers() {
  prepare_loopback 6.1 bookworm bookworm-backports trixie
  prepare_loopback "$1" trixie
  prepare_root trixie
}
