foreach name, inputs : {'device': 2000, 'stream': 20000, 'text': 50000}
  sources = [f'@name@.c', 'fuzz.c']
  # tests/fuzz/run builds this one, with clang.
  executable(f'fuzz-@name@', sources, dependencies: gst_internals_dep,
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
  test(f'seeded-@name@', executable(f'seeded-@name@', sources, 'seeded.c',
      c_args: [f'-DTARGET="@name@"', f'-DN_INPUTS=@inputs@'],
      dependencies: [gst_internals_dep, rig_dep]),
    kwargs: unit_test_settings,
  )
endforeach
