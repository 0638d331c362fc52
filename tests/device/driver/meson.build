# The driver's own tests. They speak raw V4L2, and use nothing of the plugin.
driver_uapi_dep = subproject('driver').get_variable('pinhole_uapi_dep')
driver_rig_dep = declare_dependency(
  link_with: static_library('driver-rig', 'camera.c', 'client.c', 'listing.c', 'screen.c', 'users.c',
    dependencies: [rig_dep, driver_uapi_dep]),
  dependencies: [rig_dep, driver_uapi_dep, cc.find_library('m'),
    dependency('libdrm').partial_dependency(compile_args: true)],
)

driver_tests = []
# Those that lean most on the rest of the kernel.
driver_kernel_tests = []
foreach name : ['cameras', 'formats', 'changes', 'frames', 'readers', 'fillers', 'leases', 'dmabufs',
    'devices', 'blend', 'overlay', 'guards', 'users', 'memory', 'rights', 'unloading', 'fitting',
    'writes', 'loopback', 'programs', 'replays', 'compliance', 'churn', 'fuzz']
  driver_tests += executable('test-' + name, f'test-@name@.c', dependencies: driver_rig_dep)
  if name in ['frames', 'leases', 'dmabufs', 'devices', 'blend', 'overlay', 'users', 'memory',
      'rights', 'writes', 'loopback', 'compliance', 'churn']
    driver_kernel_tests += driver_tests[-1]
  endif
endforeach
device_groups += {'driver': driver_tests + files('stand-in')}

# This needs the debug kernel, so tools/debug-kernel runs it.
executable('fail-allocations', 'fail-allocations.c', dependencies: driver_rig_dep)

# test-programs runs these two.
executable('lease-client', meson.project_source_root() / 'examples' / 'lease-client.c',
  dependencies: driver_uapi_dep)
if host_machine.cpu_family() == 'x86_64'
  custom_target('lease-client-32',
    input: 'lease-client-32.c',
    output: 'lease-client-32',
    depfile: 'lease-client-32.d',
    command: [cc.cmd_array(), '-m32', '-O1', '-Wall', '-static', '-nostdlib', '-fno-pie',
      '-fno-stack-protector', '-idirafter', '/usr/include/x86_64-linux-gnu',
      '-I', meson.project_source_root() / 'subprojects' / 'driver' / 'include' / 'uapi',
      '-MD', '-MF', '@DEPFILE@', '-o', '@OUTPUT@', '@INPUT@'],
    build_by_default: true,
  )
endif
