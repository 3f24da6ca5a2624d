harness_sources = files('harness.c')
harness_groups = []
foreach group : ['bits', 'bytes', 'fields', 'numbers']
  if import('fs').exists(group + '.c')
    harness_sources += files(group + '.c')
    harness_groups += 'rfl_check_' + group
  endif
endforeach

check_kernels = executable(
  'check-kernels',
  harness_sources,
  c_args: '-DGROUPS=' + ','.join(harness_groups),
  dependencies: riffle_dep,
)
test('check-kernels', check_kernels, timeout: 300)
benchmark('kernels', check_kernels, args: '--bench')
