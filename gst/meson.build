gst_sources = files(
  'caps/apply.c',
  'caps/catalogue.c',
  'caps/choice.c',
  'caps/colorimetry.c',
  'caps/mismatch.c',
  'caps/naming.c',
  'caps/shape.c',
  'data/captions.c',
  'data/datasink.c',
  'data/datasrc.c',
  'data/format.c',
  'data/negotiation.c',
  'element/endpoint.c',
  'element/enums.c',
  'element/interfaces.c',
  'element/knobs.c',
  'element/properties.c',
  'element/report.c',
  'element/stats.c',
  'element/timeline.c',
  'memory/allocator.c',
  'memory/bank.c',
  'memory/imports.c',
  'memory/metas.c',
  'memory/picture.c',
  'memory/pool.c',
  'memory/slots.c',
  'overlay/areas.c',
  'overlay/canvas.c',
  'overlay/composer.c',
  'overlay/osdsink.c',
  'overlay/settings.c',
  'sink/forward.c',
  'sink/negotiation.c',
  'sink/output.c',
  'sink/outputpool.c',
  'sink/sink.c',
  'sink/watcher.c',
  'sink/writer.c',
  'source/basesrc.c',
  'source/brackets.c',
  'source/capture.c',
  'source/cover.c',
  'source/delivery.c',
  'source/import-feed.c',
  'source/lease-feed.c',
  'source/negotiation.c',
  'source/own-feed.c',
  'source/payload.c',
  'source/sequence.c',
  'source/src.c',
  'source/stamper.c',
  'source/stream.c',
)

gst_dependencies = [sys_dep]
foreach name : ['gstreamer', 'gstreamer-base', 'gstreamer-video', 'gstreamer-allocators']
  gst_dependencies += dependency(f'@name@-1.0', version: '>= 1.22')
endforeach

# The unit tests link this too.
gst_internals = static_library('pinhole-gst', gst_sources,
  dependencies: gst_dependencies,
  gnu_symbol_visibility: 'hidden',
)
gst_internals_dep = declare_dependency(
  link_with: gst_internals,
  include_directories: '.',
  dependencies: gst_dependencies,
)

plugin = shared_module('gstpinhole', 'plugin.c',
  dependencies: gst_internals_dep,
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0',
)
meson.add_devenv({'GST_PLUGIN_PATH': meson.current_build_dir()}, method: 'prepend')
