# Each folder adds a group of programs that print TAP. A group runs in one boot of each kernel.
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

guest = find_program(meson.project_source_root() / 'tools' / 'guest')
foreach series : ['6.1', '6.12']
  foreach group, programs : device_groups
    # Other people's programs are slow to start under emulation.
    if group in ['clients', 'desktop'] and series == '6.1'
      continue
    endif
    test(f'@group@-linux-@series@', guest,
      args: ['-k', series, '-n', '-t', '1800', '-a', 'slub_debug=FZP', '-b', meson.project_build_root(),
        files('run'), programs],
      suite: ['device', f'linux-@series@'],
      protocol: 'tap',
      timeout: 0,
    )
  endforeach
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
