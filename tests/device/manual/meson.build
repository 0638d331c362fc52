device_groups += {'manual': [
  executable('reference', 'reference.c', dependencies: harness_dep),
  executable('pipelines', 'pipelines.c', dependencies: fixture_dep),
  files('walk.py'),
]}

test('manual', find_program('proofread.py'), suite: 'unit', protocol: 'tap')
