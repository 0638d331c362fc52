gst_sources += files(
  'v4l2object.c',
  'enums.c',
  'interfaces.c',
  'controls.c',
  'properties.c',
  'report.c',
  'stats.c',
  'timeline.c',
)
