gst_sources += files(
  'dmabuf-allocator.c',
  'allocator.c',
  'imports.c',
  'metas.c',
  'image.c',
  'pool.c',
  'memory-groups.c',
)
