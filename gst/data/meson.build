gst_sources += files(
  'captions.c',
  'datasink.c',
  'datasrc.c',
  'format.c',
  'negotiation.c',
)
