device_groups += {'manual': [
  executable('reference', 'reference.c', dependencies: trial_dep),
  executable('pipelines', 'pipelines.c', dependencies: stage_dep),
]}
