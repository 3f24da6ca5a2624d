agreement_test = executable('test-agreement', 'agreement.c', dependencies: specimen_dep)
test('agreement', agreement_test, timeout: 900)

if cli_python.found()
  test('soak', cli_python, args: ['-B', files('soak.py'), riffle_command], timeout: 300)
endif
