# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=bash
# The guest's initrd: just enough to mount this machine's files over 9p. Needs kernel.sh.

initrd_sources() {
  cat "$SOURCE_DIR"/tools/lib/{initrd.sh,guest-init,stale-int3/*}
}

initrd_modules() {
  [[ $KERNEL_ROOT == *-arm64 ]] || echo "$KERNEL_ROOT/stale-int3/stale-int3.ko"
  modprobe -d "$KERNEL_ROOT" -S "$KERNEL_RELEASE" -a --show-depends virtio_pci 9pnet_virtio 9p overlay |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }'
}

refresh_initrd() {
  local root=$KERNEL_ROOT files=$KERNEL_ROOT/initrd.d busybox=/bin/busybox module count=10
  ! cmp -s <(initrd_sources) "$root/initrd.sources" || return 0
  [[ ! -f $root/bin/busybox ]] || busybox=$root/bin/busybox
  [[ $root == *-arm64 ]] || build_modules "$SOURCE_DIR/tools/lib/stale-int3" "$root/stale-int3"

  rm -rf "$files"
  mkdir -p "$files"/{bin,modules}
  cp "$busybox" "$files/bin"
  install -m 755 "$SOURCE_DIR/tools/lib/guest-init" "$files/init"
  while read -r module; do
    count=$((count + 1))
    xzcat -f "$module" >"$files/modules/$count.ko"
  done < <(initrd_modules)
  (cd "$files" && find . | cpio -o -H newc --quiet) >"$root/initrd.new"
  mv "$root/initrd.new" "$root/initrd"
  initrd_sources >"$root/initrd.sources"
}

# prepare_initrd: for the prepared kernel.
prepare_initrd() {
  locked "$KERNEL_ROOT" refresh_initrd
}
