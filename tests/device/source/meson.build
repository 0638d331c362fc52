programs = []
foreach name : ['capture', 'bytes', 'import', 'metadata', 'negotiation', 'errors', 'faults', 'outages',
                'controls', 'area', 'compatibility']
  programs += executable(name, f'@name@.c', dependencies: fixture_dep)
endforeach
device_groups += {'source': programs}
