# SPDX-License-Identifier: GPL-2.0
# Installs the driver's source for DKMS, and its header. Kbuild compiles it, not Meson.
project('pinhole-driver', version: '0.1.0', license: 'GPL-2.0-only', meson_version: '>= 1.0')

pinhole_uapi_dep = declare_dependency(include_directories: 'include/uapi')

install_headers('include/uapi/linux/pinhole.h', subdir: 'linux')

dkms_dir = 'src' / 'pinhole-' + meson.project_version()
install_data('include/uapi/linux/pinhole.h', install_dir: get_option('prefix') / dkms_dir / 'include/uapi/linux')
install_data(
  'Kbuild', 'Makefile', 'dkms.conf',
  'blend.h', 'budget.h', 'buffer.h', 'camera.h', 'capture-format.h', 'capture.h', 'common-ioctl.h',
  'compat.h', 'control-device.h', 'controls.h', 'copy.h', 'deliver.h', 'dmabuf.h', 'fbdev.h',
  'file.h', 'filler.h', 'fit.h', 'format.h', 'fpu.h', 'frame.h', 'handle.h', 'image.h', 'import.h',
  'jpeg.h', 'layer.h', 'lease-ioctl.h', 'lease.h', 'lifecycle.h', 'loan.h', 'loopback-api.h',
  'loopback-options.h', 'loopback-sysfs.h', 'loopback.h', 'matrix.h', 'memops.h', 'memory.h',
  'mode.h', 'node.h', 'osd-settings.h', 'osd.h', 'output-format.h', 'output.h', 'overlay.h',
  'packing.h', 'pool.h', 'producer.h', 'queue.h', 'readers.h', 'registry.h', 'rights.h',
  'rows-vector.h', 'rows.h', 'scaler.h', 'simd-neon.h', 'simd-x86.h', 'simd.h', 'source.h',
  'stream.h', 'viewer.h', 'write.h',
  'blend.c', 'budget.c', 'capture-format.c', 'capture.c', 'common-ioctl.c', 'control-device.c',
  'controls.c', 'copy.c', 'deliver.c', 'dmabuf.c', 'fbdev.c', 'file.c', 'filler.c', 'fit.c',
  'format.c', 'fpu.c', 'image.c', 'import.c', 'jpeg.c', 'layer.c', 'lease-ioctl.c', 'lease.c',
  'lifecycle.c', 'loan.c', 'loopback-control.c', 'loopback-options.c', 'loopback-sysfs.c',
  'loopback.c', 'matrix.c', 'memops.c', 'memory.c', 'mode.c', 'module.c', 'node.c', 'obs.c',
  'osd.c', 'output-format.c', 'output.c', 'overlay.c', 'packing.c', 'pool.c', 'producer.c',
  'queue.c', 'readers.c', 'registry.c', 'rights.c', 'rows-avx2.c', 'rows-neon.c', 'rows-portable.c',
  'rows-sse2.c', 'scaler.c', 'source.c', 'viewer.c', 'write.c',
  install_dir: get_option('prefix') / dkms_dir,
)

# The module named v4l2loopback. Its source does nothing until DKMS is told of it.
stand_in_dir = get_option('prefix') / 'src' / 'pinhole-v4l2loopback-' + meson.project_version()
install_data('stand-in/dkms.conf', 'stand-in/pinhole-v4l2loopback.conf', install_dir: stand_in_dir)
install_data(
  'include/uapi/linux/pinhole.h', 'loopback-api.h', 'loopback-options.c', 'loopback-options.h',
  'stand-in/Kbuild', 'stand-in/main.c', 'stand-in/options.c',
  install_dir: stand_in_dir,
  preserve_path: true,
)
