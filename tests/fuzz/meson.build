# tests/fuzz/run builds these, with clang.
foreach name : ['device', 'text']
  executable(f'fuzz-@name@', f'@name@.c', dependencies: gst_internals_dep,
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
endforeach
