sql_runner = executable(
  'sql-runner',
  files('check.c', 'runner.c', 'script.c'),
  dependencies: riffle_dep,
)
foreach name : [
  'aggregates', 'appends', 'errors', 'filters', 'large', 'literals', 'names', 'order',
]
  test('sql-' + name, sql_runner, args: files('cases/@0@.test'.format(name)), timeout: 300)
endforeach

suites += {'sql-compile': files('compile.c')}
