gst_sources += files(
  'apply.c',
  'probe.c',
  'choice.c',
  'colorimetry.c',
  'mismatch.c',
  'naming.c',
  'format-info.c',
)
