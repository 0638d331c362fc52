configure_file(input: 'pinhole-serve@.service.in', output: 'pinhole-serve@.service',
  configuration: unit_settings,
  install_dir: unit_dir / 'user',
)
