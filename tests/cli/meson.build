cli_python = import('python').find_installation('python3', modules: ['pytest'], required: false)
foreach name : cli_python.found() ? ['arguments', 'changes', 'column', 'damage', 'limits', 'nightly', 'output', 'profile', 'ranks', 'safety', 'search', 'shell', 'signals', 'terminal', 'xml', 'xpath', 'xpath_random', 'xpath_sql'] : []
  test(
    'cli-' + name,
    cli_python,
    args: ['-B', '-m', 'pytest', '-q', files('test_@0@.py'.format(name))],
    env: {'RIFFLE': riffle_command.full_path()},
    depends: riffle_command,
    timeout: 300,
  )
endforeach
