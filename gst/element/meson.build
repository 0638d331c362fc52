gst_sources += files(
  'endpoint.c',
  'enums.c',
  'interfaces.c',
  'knobs.c',
  'properties.c',
  'report.c',
  'stats.c',
  'timeline.c',
)
