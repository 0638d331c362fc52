gst_sources += files(
  'control-values.c',
  'controls.c',
  'enums.c',
  'events.c',
  'interfaces.c',
  'lifecycle.c',
  'properties.c',
  'report.c',
  'selection.c',
  'stats.c',
  'timeline.c',
  'v4l2object.c',
)
