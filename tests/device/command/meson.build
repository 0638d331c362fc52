shared_module('odd-device', 'odd-device.c', dependencies: [shim_dep, sys_dep])

device_groups += {'command': files('command.py', 'serve.py', 'translations')}
