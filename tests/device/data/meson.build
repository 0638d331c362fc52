programs = []
foreach name : ['capture', 'fields', 'output', 'requests']
  programs += executable(f'data-@name@', f'@name@.c', dependencies: [trial_dep, shim_dep])
endforeach
device_groups += {'data': programs}
