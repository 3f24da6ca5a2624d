# These install the build as it is. A program cannot link a sanitized library with plain flags.
foreach name : cli_python.found() and get_option('b_sanitize') == 'none' ? ['install'] : []
  test(
    'library-' + name,
    cli_python,
    args: ['-B', '-m', 'pytest', '-q', files('test_@0@.py'.format(name))],
    env: {'RIFFLE_BUILD': meson.project_build_root()},
    depends: installed,
    timeout: 600,
  )
endforeach
