sql_runner = executable(
  'sql-runner',
  files('check.c', 'runner.c', 'script.c') + schedule_sources,
  dependencies: riffle_dep,
)
foreach name : [
  'aggregates', 'appends', 'changes', 'describe', 'errors', 'files', 'filters', 'joins', 'large',
  'literals', 'names', 'order', 'quantiles', 'sets', 'subqueries',
]
  test('sql-' + name, sql_runner, args: files('cases/@0@.test'.format(name)), timeout: 300)
endforeach

suites += {'sql-compile': files('compile.c')}

sql_python = find_program('python3', required: false)
if sql_python.found()
  test(
    'sql-random',
    sql_python,
    args: ['-B', files('random/compare.py'), riffle_command],
    timeout: 600,
  )
endif
