# SPDX-License-Identifier: GPL-2.0
# Installs the driver's source for DKMS, and its header. Kbuild compiles it, not Meson.
project('pinhole-driver', version: '0.1.0', license: 'GPL-2.0-only', meson_version: '>= 1.0')

pinhole_uapi_dep = declare_dependency(include_directories: 'include/uapi')

install_headers('include/uapi/linux/pinhole.h', subdir: 'linux')
