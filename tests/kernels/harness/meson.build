check_kernels = executable(
  'check-kernels',
  files('bits.c', 'bytes.c', 'fields.c', 'harness.c', 'numbers.c'),
  dependencies: riffle_dep,
)
test('check-kernels', check_kernels, timeout: 300)
benchmark('kernels', check_kernels, args: '--bench')
