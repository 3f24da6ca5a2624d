specimen_lib = static_library(
  'specimen',
  files('questions.c', 'specimen.c'),
  c_args: '-DGOLDEN="@0@"'.format(meson.project_source_root() / 'tests' / 'golden' / 'v1'),
  dependencies: support_dep,
)
specimen_dep = declare_dependency(link_with: specimen_lib, dependencies: support_dep)

damage_test = executable('test-damage', 'sweeps.c', dependencies: specimen_dep)
test('damage', damage_test, args: ['--jobs', '1'], timeout: 900)
