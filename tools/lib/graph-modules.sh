# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash disable=SC2034
# The modules on which media graphs are tested. Debian builds none of them.

# shellcheck source=tools/lib/kernel.sh
. "$SOURCE_DIR/tools/lib/kernel.sh"

make_modules() {
  make -s -j "$(nproc)" -C "$KERNEL_HEADERS" M="$1" CONFIG_DEBUG_INFO_BTF_MODULES= modules >&2
}

# edit_source FILE SED_SCRIPT: fails if the kernel's source no longer has what the script changes.
edit_source() {
  sed -i.orig "$2" "$1"
  ! cmp -s "$1" "$1.orig" || die "$1 has changed, and '$2' no longer fits it"
}

# build_kernel_drivers DIR: vimc, three real I2C drivers, and a videodev that knows of streams.
build_kernel_drivers() {
  local media=$1/source/drivers/media
  echo "Building vimc and the sensors' drivers in $1" >&2
  rm -rf "$1"
  unpack_kernel_source "$1/source" --wildcards '*/drivers/media/test-drivers/vimc/*' \
    '*/drivers/media/v4l2-core/*' '*/drivers/media/i2c/'{imx219.c,tc358743.c,tc358743_regs.h,adv7180.c}

  echo 'obj-m := imx219.o tc358743.o adv7180.o' >"$media/i2c/Kbuild"
  # With no device tree, an I2C device finds its driver by name.
  edit_source "$media/i2c/imx219.c" \
    's/\.probe = imx219_probe,/& .id_table = (const struct i2c_device_id[]){ { "imx219" }, {} },/'
  sed 's/^obj-.*\(vimc\.o\)/obj-m += \1/' "$media/test-drivers/vimc/Makefile" >"$media/test-drivers/vimc/Kbuild"
  # Mainline has the routing calls switched off, and boards' own kernels switch them on here.
  edit_source "$media/v4l2-core/v4l2-subdev.c" 's/^\(static bool v4l2_subdev_enable_streams_api\);/\1 = true;/'
  { grep -v '^obj-' "$media/v4l2-core/Makefile" && echo 'obj-m := videodev.o'; } >"$media/v4l2-core/Kbuild"

  for folder in i2c test-drivers/vimc v4l2-core; do
    make_modules "$media/$folder"
    cp "$media/$folder"/*.ko "$1"
  done
  strip --strip-debug "$1"/*.ko
  rm -rf "$1/source"
  touch "$1/built"
}

refresh_kernel_drivers() {
  [[ -f $1/built ]] || build_kernel_drivers "$1"
}

# Kbuild writes beside the sources, so it works on links to them.
build_board() {
  mkdir -p "$1"
  cp -rsf "$SOURCE_DIR/tests/device/graph/board/." "$1"
  make_modules "$1"
}

# prepare_graph_modules: for Linux 6.12. The kernel's own go into the cache, and the test board into
# the build.
prepare_graph_modules() {
  prepare_kernel 6.12
  GRAPH_MODULES=$CACHE_DIR/graph-modules-$KERNEL_RELEASE
  locked "$GRAPH_MODULES" refresh_kernel_drivers "$GRAPH_MODULES"
  locked "$BUILD_DIR/graph-board" build_board "$BUILD_DIR/graph-board"
}
