# SPDX-License-Identifier: LGPL-2.1-or-later
# An application that carries Pinhole as a subproject.
project('parent', 'c', meson_version: '>= 1.0')

pinhole = subproject('pinhole')
assert(pinhole.get_variable('plugin').name() == 'gstpinhole')

executable('frame-info', 'frame-info.c',
  dependencies: dependency('gstreamer-app-1.0'),
  install: true,
)
