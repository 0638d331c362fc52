gst_sources = files('debug.c')
subdir('caps')
subdir('data')
subdir('element')
subdir('memory')
subdir('overlay')
subdir('provider')
subdir('sink')
subdir('source')

gst_dependencies = [sys_dep]
foreach name : ['gstreamer', 'gstreamer-base', 'gstreamer-video', 'gstreamer-allocators']
  gst_dependencies += dependency(f'@name@-1.0', version: '>= 1.22')
endforeach

# The unit tests link this too.
gst_internals = static_library('pinhole-gst', gst_sources,
  dependencies: gst_dependencies,
  gnu_symbol_visibility: 'hidden',
)
gst_internals_dep = declare_dependency(
  link_with: gst_internals,
  include_directories: '.',
  dependencies: gst_dependencies,
)

plugin = shared_module('gstpinhole', 'plugin.c',
  dependencies: gst_internals_dep,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)
meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
