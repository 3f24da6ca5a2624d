# Python cannot load a sanitized module. The package is installed only when it is asked for by name.
python_wanted = get_option('python').disable_auto_if(get_option('b_sanitize') != 'none')
install_python = python_wanted.enabled()
python_package = []

python = import('python').find_installation('python3', pure: false, required: python_wanted)
if python.found()
  python_headers = python.dependency(version: '>=3.11', include_type: 'system', required: python_wanted)
  native_sources = files(
    'native/call.c', 'native/column.c', 'native/cursor.c', 'native/handle.c', 'native/job.c',
    'native/module.c', 'native/rows.c', 'native/share.c',
  )
  if python_headers.found()
    subdir('riffledb')
  endif
endif
