early_leaks_dep = declare_dependency(
  link_whole: static_library('early-leaks', 'support/early-leaks.c'),
)
rig_dep = declare_dependency(
  link_with: static_library('rig', 'support/rig.c', dependencies: glib_dep),
  include_directories: 'support',
  dependencies: [glib_dep, early_leaks_dep],
)

# Device tests load the plugin as any program does, and link none of its code.
harness_dependencies = [rig_dep]
foreach name : ['gstreamer-app', 'gstreamer-video', 'gstreamer-allocators', 'gstreamer-controller']
  harness_dependencies += dependency(f'@name@-1.0')
endforeach
harness_dep = declare_dependency(
  link_with: static_library('harness', 'support/harness.c', dependencies: harness_dependencies),
  dependencies: harness_dependencies,
)
shim_dep = declare_dependency(
  link_whole: static_library('shim', 'support/shim.c', dependencies: glib_dep),
  link_args: '-Wl,--export-dynamic-symbol=ioctl',
  include_directories: 'support',
)
fixture_dep = declare_dependency(
  link_with: static_library('fixture', 'support/fixture.c', dependencies: [harness_dep, uapi_dep]),
  dependencies: [harness_dep, shim_dep, uapi_dep],
)

subdir('unit')
subdir('rows')
subdir('device')
subdir('modern')
subdir('bench')
subdir('fuzz')
