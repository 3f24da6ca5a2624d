# The peer is C++, so the language is asked for only here.
if add_languages('cpp', required: false, native: false)
  cpp = meson.get_compiler('cpp')
  sdsl = cpp.find_library('sdsl', has_headers: 'sdsl/wm_int.hpp', required: false)
  if sdsl.found()
    executable(
      'bench-trie',
      files('bench.c', 'bits.c', 'join.c', 'peer.cpp', 'queries.c', 'scans.c'),
      cpp_args: ['-DNDEBUG'] + cpp.get_supported_arguments('-msse4.2', '-mpopcnt'),
      dependencies: [riffle_dep, sdsl],
    )
  endif
endif
