# SPDX-License-Identifier: GPL-2.0
# Installs the driver's source for DKMS, and its header. Kbuild compiles it, not Meson.
project('pinhole-driver', version: '0.1.0', license: 'GPL-2.0-only', meson_version: '>= 1.0')

pinhole_uapi_dep = declare_dependency(include_directories: 'include/uapi')

install_headers('include/uapi/linux/pinhole.h', subdir: 'linux')

dkms_dir = 'src' / 'pinhole-' + meson.project_version()
install_data('include/uapi/linux/pinhole.h', install_dir: get_option('prefix') / dkms_dir / 'include/uapi/linux')
install_data(
  'Kbuild', 'Makefile', 'dkms.conf',
  'camera.h', 'compat.h', 'control-device.h', 'copy.h', 'fit.h', 'format.h', 'jpeg.h', 'layer.h',
  'loopback-api.h', 'loopback-options.h', 'loopback.h', 'matrix.h', 'memory.h', 'osd.h',
  'registry.h', 'scaler.h', 'write.h',
  'blend.c', 'camera.c', 'capture-format.c', 'capture.c', 'control-device.c', 'controls.c',
  'copy.c', 'deliver.c', 'dmabuf.c', 'fbdev.c', 'filler.c', 'fit.c', 'format.c', 'jpeg.c',
  'layer.c', 'lease.c', 'loopback-control.c', 'loopback-options.c', 'loopback-sysfs.c',
  'loopback.c', 'matrix.c', 'memops.c', 'memory.c', 'module.c', 'node.c', 'obs.c', 'osd.c',
  'output-format.c', 'output.c', 'image.c', 'queue.c', 'registry.c', 'scaler.c', 'write.c',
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
