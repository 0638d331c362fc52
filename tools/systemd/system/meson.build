foreach name : ['pinhole-camera@.service', 'pinhole-serve@.service']
  configure_file(input: name + '.in', output: name, configuration: unit_settings,
    install_dir: unit_dir / 'system',
  )
endforeach
