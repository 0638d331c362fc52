# The unit tests link this too.
command_internals_dep = declare_dependency(
  link_with: static_library('pinhole-command',
    'command/json.c',
    'command/meter.c',
    'command/placeholder.c',
    'command/quote.c',
    'command/redact.c',
    'command/supervisor.c',
    dependencies: sys_dep,
  ),
  include_directories: '.',
  dependencies: [sys_dep, cc.find_library('m', required: false)],
)

command = executable('pinhole',
  'command/command.c',
  'command/doctor-devices.c',
  'command/doctor-driver.c',
  'command/doctor.c',
  'command/formats.c',
  'command/graph-cameras.c',
  'command/graph-script.c',
  'command/graph-views.c',
  'command/graph.c',
  'command/inventory.c',
  'command/list.c',
  'command/main.c',
  'command/capture.c',
  'command/report-trials.c',
  'command/report.c',
  'command/serve-camera.c',
  'command/serve-log.c',
  'command/serve-options.c',
  'command/serve.c',
  'command/virtual.c',
  'command/watch.c',
  dependencies: command_internals_dep,
  install: true,
)
meson.override_find_program('pinhole', command)

subdir('systemd')

install_man('command/pinhole.1')
install_data('command/completion.bash',
  rename: 'pinhole',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)

# tools/demo builds this.
executable('record', meson.project_source_root() / 'examples' / 'record.c',
  dependencies: dependency('gstreamer-1.0'),
  build_by_default: false,
)
