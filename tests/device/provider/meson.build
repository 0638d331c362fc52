device_groups += {
  'provider': [executable('provider', 'provider.c', dependencies: [trial_dep, shim_dep])],
}
