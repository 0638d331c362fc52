executable('uvc-camera',
  'controls.c', 'descriptors.c', 'lsusb.c', 'main.c', 'options.c', 'pictures.c', 'stream.c', 'usbip.c',
  dependencies: glib_dep,
)
