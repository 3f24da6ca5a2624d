# The folders mirror the project's. Each adds its Criterion programs to `suites`, by name.
support_dep = declare_dependency(
  link_with: static_library('support', 'support/support.c', dependencies: [riffle_dep, criterion]),
  dependencies: [riffle_dep, criterion],
)
suites = {}

foreach folder : [
  'kernels', 'kernels/harness', 'kernels/threads',
  'formats/column', 'formats/csv', 'formats/dictionary', 'formats/json', 'formats/log',
  'formats/output', 'formats/packed', 'formats/source', 'formats/tree', 'formats/trie', 'formats/value', 'formats/words',
  'engine/api', 'engine/counts', 'engine/expr', 'engine/load', 'engine/table',
  'engine/change', 'engine/query', 'engine/sequence', 'engine/spill', 'engine/limits', 'engine/text',
  'engine/cluster', 'sql', 'cli', 'library', 'python',
  'damage', 'fuzz', 'golden', 'races',
]
  subdir(folder)
endforeach

foreach name, suite_sources : suites
  program = executable('test-' + name, suite_sources, dependencies: support_dep)
  test(name, program, args: ['--jobs', '1'], timeout: 300)
endforeach
