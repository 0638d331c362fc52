device_groups += {'manual': [
  executable('reference', 'reference.c', dependencies: harness_dep),
  executable('pipelines', 'pipelines.c', dependencies: fixture_dep),
]}
