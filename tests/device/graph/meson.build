programs = []
foreach name : ['vimc', 'boards']
  programs += executable(name, f'@name@.c', 'graph.c', dependencies: [harness_dep, shim_dep])
endforeach

# These have a boot of their own, since one of them replaces videodev.
test('graph-linux-6.12', find_program('guest'),
  args: ['-c', '1', '-t', '2400', files('../run', 'graph_command.py'), programs],
  env: {'PINHOLE_BUILD_DIR': meson.project_build_root()},
  suite: ['device', 'linux-6.12'],
  protocol: 'tap',
  timeout: 0,
)
