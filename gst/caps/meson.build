gst_sources += files(
  'apply.c',
  'catalogue.c',
  'choice.c',
  'colorimetry.c',
  'mismatch.c',
  'naming.c',
  'shape.c',
)
