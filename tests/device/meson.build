# Each folder adds a group of programs that print TAP.
device_groups = {}
subdir('driver')
subdir('data')
subdir('overlay')
subdir('command')
subdir('provider')
subdir('usb')
subdir('field')
subdir('clients')
subdir('desktop')
subdir('source')
subdir('sink')
subdir('stress')
subdir('manual')
subdir('graph')

# Groups share a boot, and with it the libraries that QEMU has translated. The longest come first.
boots = {
  'driver': ['driver'],
  'side-by-side': ['side-by-side'],
  'source': ['source'],
  'sink': ['sink', 'stress'],
  'overlay': ['overlay', 'data', 'manual'],
  'command': ['command', 'provider'],
  'field': ['usb', 'field'],
  'desktop': ['clients', 'desktop'],
}

# The driver and videobuf2 allocate with kmalloc. Checking the other caches too makes programs slow.
checks = ['-a', 'slub_debug=FZP,kmalloc-*']
guest = find_program(meson.project_source_root() / 'tools' / 'guest')
foreach series : ['6.1', '6.12']
  foreach name, groups : boots
    # Other people's programs are slow to start under emulation, so they meet one kernel.
    if name == 'desktop' and series == '6.1'
      continue
    endif
    # The driver's tests run none of the plugin, and beside the plugin v4l2src leaks.
    if name in ['driver', 'side-by-side'] and get_option('b_sanitize') != 'none'
      continue
    endif
    # On a busy host, one emulated processor spins while it waits for the other, which doubles the
    # cost. So on 6.12 only the tests of races and the real-time programs have two.
    processors = series == '6.1' or name in ['driver', 'sink', 'desktop'] ? '2' : '1'
    programs = []
    foreach group : groups
      programs += device_groups[group]
    endforeach
    test(f'@name@-linux-@series@', guest,
      args: ['-k', series, '-c', processors, '-n', '-t', '2400', '-b', meson.project_build_root(),
        name == 'desktop' ? [] : checks, files('run'), programs],
      suite: ['device', name == 'desktop' ? name : f'linux-@series@'],
      protocol: 'tap',
      timeout: 0,
    )
  endforeach
endforeach

# The driver also meets the oldest kernel that it supports, and the newest.
foreach series, programs : {'5.10': device_groups['driver'], 'newest': driver_kernel_tests}
  test(f'driver-linux-@series@', guest,
    args: ['-k', series, '-n', '-t', '2400', '-b', meson.project_build_root(), files('run'), programs],
    suite: ['device', f'linux-@series@'],
    protocol: 'tap',
    timeout: 0,
  )
endforeach

# tools/debug-kernel runs these. They are too long for any other run.
debug_runs = {}
foreach group, programs : device_groups
  if group != 'desktop'
    debug_runs += {group: [files('run'), programs]}
  endif
endforeach
driver_dir = meson.current_build_dir() / 'driver'
debug_runs += {
  'churn': [driver_dir / 'test-churn', '10000'],
  'fuzz': [driver_dir / 'test-fuzz', '200000'],
  'allocations': [driver_dir / 'fail-allocations'],
}
debug_kernel = find_program(meson.project_source_root() / 'tools' / 'debug-kernel')
foreach name, command : debug_runs
  test(f'@name@-linux-debug', debug_kernel,
    args: command,
    env: {'PINHOLE_BUILD_DIR': meson.project_build_root()},
    suite: 'linux-debug',
    protocol: 'tap',
    timeout: 0,
  )
endforeach
add_test_setup('usual', exclude_suites: 'linux-debug', is_default: true)
