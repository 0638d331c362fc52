project('pinhole', 'c',
  version: '0.1.0',
  license: ['LGPL-2.1-or-later', 'GPL-2.0-only'],
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  cc.get_supported_arguments('-Wno-unused-parameter', '-Wno-missing-field-initializers',
    '-Wmissing-prototypes', '-Wshadow', '-Wvla', '-Wformat-security'),
  language: 'c',
)

glib_dep = dependency('glib-2.0', version: '>= 2.70')

if get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir('tests')
endif
