device_groups += {'usb': [executable('usb', 'usb.c', 'usb-camera.c', dependencies: trial_dep)]}
