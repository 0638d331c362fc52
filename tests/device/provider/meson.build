device_groups += {
  'provider': [executable('provider', 'provider.c', dependencies: [harness_dep, shim_dep])],
}
