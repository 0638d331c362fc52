gst_sources += files(
  'areas.c',
  'canvas.c',
  'composer.c',
  'osdsink.c',
  'settings.c',
)
