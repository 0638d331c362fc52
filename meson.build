project('pinhole', 'c',
  version: '0.1.0',
  license: ['LGPL-2.1-or-later', 'GPL-2.0-only'],
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DGETTEXT_PACKAGE="pinhole"',
  '-DPINHOLE_VERSION="@0@"'.format(meson.project_version()),
  '-DPINHOLE_LOCALE_DIR="@0@"'.format(get_option('prefix') / get_option('localedir')),
  cc.get_supported_arguments('-Wno-unused-parameter', '-Wno-missing-field-initializers',
    '-Wmissing-prototypes', '-Wshadow', '-Wvla', '-Wformat-security'),
  language: 'c',
)

if get_option('optimization') not in ['0', '1', 'g']
  add_project_arguments('-DG_DISABLE_CAST_CHECKS', language: 'c')
endif

glib_dep = dependency('glib-2.0', version: '>= 2.70')
drm_dep = dependency('libdrm')
gudev_dep = dependency('gudev-1.0')
uapi_dep = subproject('driver').get_variable('pinhole_uapi_dep')

subdir('sys')
subdir('gst')
subdir('tools')
subdir('po')

if get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir('tests')
endif
