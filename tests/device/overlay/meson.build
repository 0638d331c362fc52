osd = static_library('osd', 'osd.c', dependencies: [harness_dep, uapi_dep])

programs = []
foreach name : ['properties', 'drawing', 'vivid']
  programs += executable(f'overlay-@name@', f'@name@.c',
    link_with: osd,
    dependencies: [harness_dep, shim_dep],
  )
endforeach
device_groups += {'overlay': programs}
