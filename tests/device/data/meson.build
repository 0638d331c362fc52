programs = []
foreach name : ['capture', 'fields', 'output', 'requests']
  programs += executable(f'data-@name@', f'@name@.c', dependencies: [harness_dep, shim_dep])
endforeach
device_groups += {'data': programs}
