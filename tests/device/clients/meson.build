executable('frame-info', meson.project_source_root() / 'examples' / 'frame-info.c',
  dependencies: [dependency('gstreamer-app-1.0'), early_leaks_dep])

device_groups += {'clients': files('clients.py', 'serve_page.py')}
