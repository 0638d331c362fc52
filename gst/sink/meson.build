gst_sources += files(
  'copy.c',
  'forward.c',
  'negotiation.c',
  'offer.c',
  'output.c',
  'outputpool.c',
  'sink.c',
  'stall.c',
  'watcher.c',
  'writer.c',
)
