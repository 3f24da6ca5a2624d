fuzz_targets = static_library('fuzz-targets', 'targets.c', dependencies: specimen_dep)

# Only clang can link this; `tools/trust fuzz` builds it.
executable(
  'fuzzer',
  'fuzzer.c',
  link_with: fuzz_targets,
  link_args: '-fsanitize=fuzzer',
  dependencies: specimen_dep,
  build_by_default: false,
)

fuzz_test = executable(
  'test-fuzz',
  'replay.c',
  c_args: '-DINPUTS="@0@"'.format(meson.current_source_dir() / 'inputs'),
  link_with: fuzz_targets,
  dependencies: specimen_dep,
)
test('fuzz', fuzz_test, args: ['--jobs', '1'], timeout: 900)
