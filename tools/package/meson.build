# What `meson install` gives beside the command. Both libraries are linked from the objects that the
# command has, and show nothing but the public symbols.
exports = files('exports.map')
shared_riffle = shared_library(
  'riffle',
  link_whole: libriffle,
  dependencies: libraries,
  # OpenMP's threads outlive any handle, so the library must never be unloaded.
  link_args: ['-Wl,--version-script=' + meson.current_source_dir() / 'exports.map', '-Wl,-z,nodelete'],
  link_depends: exports,
  version: meson.project_version(),
  soversion: '0',
  install: true,
)
static_riffle = custom_target(
  input: libriffle,
  output: 'libriffle.a',
  command: [
    find_program('seal'), find_program('ld'), find_program('objcopy'), find_program('ar'),
    '@INPUT@', '@OUTPUT@',
  ],
  install: true,
  install_dir: get_option('libdir'),
  install_tag: 'devel',
)
install_headers(meson.project_source_root() / 'engine/riffle.h')

# Plain flags and not Requires.private, which would make even users of the shared library install
# the development files of all that it needs.
import('pkgconfig').generate(
  name: 'riffle',
  description: 'Compressed tables that are their own index',
  version: meson.project_version(),
  libraries: ['-L${libdir}', '-lriffle'],
  libraries_private: [
    '-lbz2', '-lexpat', '-lhwloc', '-llzma', '-lpcre2-8', '-lutf8proc', '-lxxhash', '-lz', '-lzstd',
    '-lm', '-fopenmp', '-pthread',
  ],
)

installed = [riffle_command, shared_riffle, static_riffle]
foreach page : meson.can_run_host_binaries() ? [
  ['man', 'riffle.1', get_option('mandir') / 'man1', 'man'],
  ['bash', 'riffle', get_option('datadir') / 'bash-completion/completions', 'completion'],
  ['zsh', '_riffle', get_option('datadir') / 'zsh/site-functions', 'completion'],
] : []
  installed += custom_target(
    output: page[1],
    command: [riffle_command, '--generate', page[0]],
    capture: true,
    install: true,
    install_dir: page[2],
    install_tag: page[3],
  )
endforeach
alias_target('installed', installed)
