device_groups += {
  'provider': [
    executable('provider', 'provider.c', dependencies: [trial_dep, shim_dep]),
    executable('usb', 'usb.c', 'usb-camera.c', dependencies: trial_dep),
  ],
}
