if cli_python.found()
  test(
    'golden',
    cli_python,
    args: ['-B', '-m', 'pytest', '-q', '-p', 'tests.cli.conftest', files('test_golden.py')],
    env: {'RIFFLE': riffle_command.full_path()},
    workdir: meson.project_source_root(),
    depends: riffle_command,
    timeout: 300,
  )
endif
