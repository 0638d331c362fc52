subdir('uvc-camera')

usb_camera_dep = declare_dependency(
  link_with: static_library('usb-camera', 'usb-camera.c', dependencies: rig_dep),
  include_directories: '.',
)

device_groups += {'usb': [
  executable('usb', 'usb.c', dependencies: [harness_dep, usb_camera_dep]),
  files('bug_report.py'),
]}
