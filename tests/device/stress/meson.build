device_groups += {'stress': [
  executable('failures', 'failures.c', dependencies: fixture_dep),
  executable('threads', 'threads.c', 'glib-locks.c', dependencies: fixture_dep, export_dynamic: true),
  executable('soak', 'soak.c', dependencies: fixture_dep),
]}
