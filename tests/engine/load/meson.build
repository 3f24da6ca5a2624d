suites += {'load': files('drift.c', 'fixture.c', 'inputs.c', 'segments.c', 'values.c')}

public_files = meson.project_source_root() / '..' / 'shared' / 'public'
load_public = executable(
  'test-load-public',
  files('fixture.c', 'public.c'),
  c_args: '-DPUBLIC_FILES="@0@"'.format(public_files),
  dependencies: support_dep,
)
test('load-public', load_public, args: ['--jobs', '1'], timeout: 300)
