gst_sources += files(
  'allocator.c',
  'bank.c',
  'imports.c',
  'metas.c',
  'picture.c',
  'pool.c',
  'slots.c',
)
