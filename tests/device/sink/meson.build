frames = static_library('frames', 'frames.c', dependencies: fixture_dep.partial_dependency(compile_args: true, includes: true))
programs = []
foreach name : ['loop', 'sink', 'leases', 'faults', 'buffers', 'readers', 'changes']
  programs += executable(name, f'@name@.c', link_with: frames, dependencies: fixture_dep)
endforeach
device_groups += {'sink': programs}
