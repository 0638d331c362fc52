# tests/modern/run builds and runs these, with a GStreamer that has DMA_DRM.
if dependency('gstreamer-1.0').version().version_compare('>= 1.24')
  executable('drm', 'drm.c', 'dumb-pool.c', dependencies: [harness_dep, shim_dep, drm_dep])
  executable('monitor', 'monitor.c', dependencies: harness_dep)
endif
