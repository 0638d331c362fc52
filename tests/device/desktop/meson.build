shared_module('plain-ffmpeg', 'plain-ffmpeg.c', dependencies: dependency('dl'))

device_groups += {'desktop': files('desktop.py')}
