rig_dep = declare_dependency(
  link_with: static_library('rig', 'support/rig.c', dependencies: glib_dep),
  include_directories: 'support',
  dependencies: glib_dep,
)

subdir('device')
