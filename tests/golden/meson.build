golden_suites = cli_python.found() ? ['golden'] : []
golden_suites += cli_python.found() and python_package.length() > 0 ? ['surface'] : []

foreach name : golden_suites
  test(
    name,
    cli_python,
    args: ['-B', '-m', 'pytest', '-q', '-p', 'tests.cli.conftest', files('test_@0@.py'.format(name))],
    env: {'RIFFLE': riffle_command.full_path(), 'PYTHONPATH': meson.project_build_root() / 'tools/python'},
    workdir: meson.project_source_root(),
    depends: [riffle_command, python_package],
    timeout: 300,
  )
endforeach
