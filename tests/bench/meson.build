# tests/bench/run builds these. They are a benchmark, and no test.
foreach name, sources : {'bare': [], 'pipelines': ['sources.c']}
  executable(name, f'@name@.c', 'meter.c', 'node.c', sources,
    dependencies: [harness_dependencies, dependency('gstreamer-base-1.0')],
    export_dynamic: true,
    build_by_default: false,
  )
endforeach

# It is linked only on request, so only the benchmark and the linters need libyuv.
executable('native', 'native.c', dependencies: [rows_dep, glib_dep], link_args: '-lyuv',
  build_by_default: false)
