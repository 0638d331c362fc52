behaviours_dep = declare_dependency(
  link_with: static_library('behaviours', 'behaviours.c', 'device.c',
    dependencies: [fixture_dep.partial_dependency(compile_args: true, includes: true), usb_camera_dep],
  ),
  dependencies: [fixture_dep, usb_camera_dep],
)

programs = []
foreach name : ['webcams', 'boards']
  programs += executable(name, f'@name@.c', dependencies: behaviours_dep)
endforeach
device_groups += {
  'field': programs,
  'side-by-side': [executable('side-by-side', 'side-by-side.c', dependencies: behaviours_dep)],
}
