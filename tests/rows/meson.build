# The driver's pixel loops, built for user space.
driver_source = meson.project_source_root() / 'subprojects' / 'driver'
rows_variants = {'portable': ['-fno-tree-vectorize']}
if host_machine.cpu_family() == 'x86_64'
  rows_variants += {'sse2': [], 'avx2': ['-mavx2']}
elif host_machine.cpu_family() == 'aarch64'
  rows_variants += {'neon': []}
endif

rows_libraries = []
foreach name, flags : rows_variants
  wrapper = configure_file(input: 'wrapper.c.in', output: f'rows-@name@.c',
    configuration: {'FILE': driver_source / f'rows-@name@.c'})
  rows_libraries += static_library(f'rows-@name@', wrapper, c_args: flags)
endforeach
rows_dep = declare_dependency(
  sources: files('paths.c'),
  include_directories: '.',
  compile_args: ['-idirafter', driver_source],
  link_whole: rows_libraries,
)

test('rows', executable('test-rows', 'test-rows.c', dependencies: [rows_dep, rig_dep, math_dep]),
  kwargs: unit_test_settings)
