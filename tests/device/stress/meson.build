device_groups += {'stress': [
  executable('failures', 'failures.c', dependencies: stage_dep),
  executable('threads', 'threads.c', 'glib-locks.c', dependencies: stage_dep, export_dynamic: true),
  executable('soak', 'soak.c', dependencies: stage_dep),
]}
