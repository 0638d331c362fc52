# tests/bench/run builds these. They are a benchmark, and no test.
foreach name : ['floor', 'pipelines']
  executable(name, f'@name@.c', 'meter.c', dependencies: [harness_dependencies, dependency('gstreamer-base-1.0')],
    export_dynamic: true,
    build_by_default: false,
  )
endforeach
