# The build folder gets the whole package, so PYTHONPATH=BUILD/tools/python is enough to import it.
package_files = files(
  '__init__.py', '_batches.py', '_connection.py', '_dictionary.py', '_display.py', '_engine.py',
  '_errors.py', '_files.py', '_frames.py', '_native.pyi', '_options.py', '_parquet.py',
  '_result.py', '_values.py', 'dask.py', 'py.typed',
)

python_package = [
  python.extension_module(
    '_native',
    native_sources,
    dependencies: [riffle_dep, python_headers],
    link_args: '-Wl,--exclude-libs,ALL',
    subdir: 'riffledb',
    install: install_python,
    install_tag: 'python-runtime',
  ),
]
foreach file : package_files
  python_package += import('fs').copyfile(file)
endforeach
alias_target('python', python_package)

if install_python
  python.install_sources(package_files, subdir: 'riffledb')
endif
