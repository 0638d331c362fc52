unit_tests = [
  'data',
  'overlay',
  'command',
  'choice',
  'formats',
  'frames',
  'graph',
  'edid',
  'parsing',
  'serve',
  'state',
  'timing',
]

math_dep = cc.find_library('m', required: false)

unit_test_settings = {
  'env': {
    'G_DEBUG': 'fatal-criticals',
    'G_SLICE': 'always-malloc',
    'GST_REGISTRY_DISABLE': 'yes',
    'LSAN_OPTIONS': 'suppressions=' + meson.project_source_root() / 'tests' / 'leaks.supp',
    'UBSAN_OPTIONS': 'halt_on_error=1:print_stacktrace=1',
  },
  'suite': 'unit',
  'protocol': 'tap',
  'timeout': 300,
}

foreach name : unit_tests
  test(name, executable(f'unit-@name@', f'@name@.c',
      dependencies: [gst_internals_dep, command_internals_dep, rig_dep, math_dep]),
    kwargs: unit_test_settings,
  )
endforeach

test('v4l2-coverage', find_program('v4l2_coverage.py'), suite: 'unit', protocol: 'tap')
test('messages', find_program('messages'), suite: 'unit', protocol: 'tap', timeout: 300)

# systemd-analyze also looks for the programs that the units run.
if (find_program('systemd-analyze', required: false).found()
    and find_program('/sbin/modprobe', required: false).found())
  test('systemd-units', find_program('systemd-units'), args: command, kwargs: unit_test_settings)
endif

plugin_names = executable('plugin-names', 'plugin-names.c',
  dependencies: [dependency('gstreamer-base-1.0'), early_leaks_dep],
)
test('public-names', find_program('public_names.py'),
  args: meson.project_build_root(),
  depends: [plugin, command, plugin_names],
  kwargs: unit_test_settings + {
    'env': unit_test_settings['env'] + {'CC': ' '.join(cc.cmd_array())},
  },
)
