# SPDX-License-Identifier: GPL-2.0
# Installs the driver's source for DKMS, and its header. Kbuild compiles it, not Meson.
project('pinhole-driver', version: '0.1.0', license: 'GPL-2.0-only', meson_version: '>= 1.0')

pinhole_uapi_dep = declare_dependency(include_directories: 'include/uapi')

install_headers('include/uapi/linux/pinhole.h', subdir: 'linux')

dkms_dir = 'src' / 'pinhole-' + meson.project_version()
install_data('include/uapi/linux/pinhole.h', install_dir: get_option('prefix') / dkms_dir / 'include/uapi/linux')
install_data(
  'Kbuild', 'Makefile', 'dkms.conf',
  'camera.h', 'compat.h', 'format.h', 'layer.h', 'memory.h', 'osd.h', 'registry.h',
  'blend.c', 'camera.c', 'capture.c', 'controls.c', 'deliver.c', 'dmabuf.c', 'fbdev.c', 'filler.c',
  'format.c', 'layer.c', 'lease.c', 'memops.c', 'memory.c', 'module.c', 'node.c', 'obs.c', 'osd.c',
  'output.c', 'picture.c', 'queue.c', 'registry.c',
  install_dir: get_option('prefix') / dkms_dir,
)
