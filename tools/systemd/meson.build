unit_settings = {'bindir': get_option('prefix') / get_option('bindir')}
# systemd looks in lib, whatever the architecture's libdir is.
unit_dir = 'lib' / 'systemd'
subdir('system')
subdir('user')
