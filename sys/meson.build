sys_sources = files(
  'camera.c',
  'connector.c',
  'control-values.c',
  'controls.c',
  'crop.c',
  'device.c',
  'diagnosis.c',
  'discovery.c',
  'dmabuf.c',
  'enumerate.c',
  'error.c',
  'events.c',
  'faults.c',
  'format.c',
  'framebuffer.c',
  'layout.c',
  'lease.c',
  'monitor.c',
  'overlay.c',
  'pixels.c',
  'process-group.c',
  'queue.c',
  'request.c',
  'signals.c',
  'standby.c',
  'text.c',
  'usb.c',
  'waiter.c',
)

sys_dependencies = [glib_dep, drm_dep, gudev_dep, uapi_dep]

# Others include these headers as "sys/NAME.h"; -iquote keeps them apart from libc's <sys/...>.
sys_dep = declare_dependency(
  link_with: static_library('pinhole-sys', sys_sources,
    dependencies: sys_dependencies,
    gnu_symbol_visibility: 'hidden',
  ),
  compile_args: '-iquote' + meson.project_source_root(),
  dependencies: sys_dependencies,
)
