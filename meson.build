project(
  'riffle',
  'c',
  version: '0.1.0',
  meson_version: '>=1.0',
  default_options: ['c_std=gnu11', 'buildtype=release', 'b_ndebug=if-release', 'warning_level=2'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DRIFFLE_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla', '-Wformat=2',
    '-Wno-format-nonliteral', '-Wno-missing-field-initializers', '-ffp-contract=off',
  ),
  language: 'c',
)
if get_option('frame_pointers')
  add_project_arguments('-fno-omit-frame-pointer', '-mno-omit-leaf-frame-pointer', language: 'c')
endif

# Each folder adds its files and the libraries that it needs. Only the AVX2 and AVX-512 lists are
# compiled with instruction-set flags, and only the kernel table leads to them.
root = include_directories('.')
sources = []
avx2_sources = []
avx512_sources = []
neon_sources = []
libraries = [cc.find_library('m'), dependency('threads')]

subdir('kernels')
subdir('formats')
subdir('engine')

isa_libraries = []
if host_machine.cpu_family() == 'x86_64'
  avx2 = ['-mavx2', '-mbmi', '-mbmi2', '-mlzcnt', '-mpopcnt', '-mpclmul']
  avx512 = avx2 + ['-mavx512f', '-mavx512bw', '-mavx512cd', '-mavx512dq', '-mavx512vl']
  foreach isa : [['avx2', avx2_sources, avx2], ['avx512', avx512_sources, avx512]]
    isa_libraries += static_library(isa[0], isa[1], c_args: isa[2], include_directories: root)
  endforeach
elif host_machine.cpu_family() == 'aarch64'
  sources += neon_sources
endif

libriffle = static_library(
  'riffle',
  sources,
  include_directories: root,
  dependencies: libraries,
  link_whole: isa_libraries,
)
riffle_dep = declare_dependency(
  link_with: libriffle,
  include_directories: root,
  dependencies: libraries,
)

subdir('tools')
subdir('tools/package')

criterion = dependency('criterion', required: get_option('tests'))
if criterion.found()
  subdir('tests')
endif
if get_option('benchmarks')
  subdir('perf')
endif
