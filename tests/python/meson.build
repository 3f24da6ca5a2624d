python_suites = ['arrow', 'changes', 'dask', 'frames', 'loading', 'process', 'queries', 'results', 'text']

foreach name : python_package.length() > 0 and cli_python.found() ? python_suites : []
  test(
    'python-' + name,
    python,
    args: ['-B', '-m', 'pytest', '-q', files('test_@0@.py'.format(name))],
    env: {'PYTHONPATH': meson.project_build_root() / 'tools/python'},
    depends: python_package,
    timeout: 600,
  )
endforeach
