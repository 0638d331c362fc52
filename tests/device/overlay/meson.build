stage = static_library('stage', 'stage.c', dependencies: [trial_dep, uapi_dep])

programs = []
foreach name : ['properties', 'drawing', 'vivid']
  programs += executable(f'overlay-@name@', f'@name@.c',
    link_with: stage,
    dependencies: [trial_dep, shim_dep],
  )
endforeach
device_groups += {'overlay': programs}
