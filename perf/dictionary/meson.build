marisa = dependency('marisa', required: false)
if marisa.found() and add_languages('cpp', native: false, required: false)
  executable('bench-dictionary', 'dictionary.c', 'peer.cc', dependencies: [riffle_dep, marisa])
endif
