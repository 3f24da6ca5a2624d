command_sources = files(
  'cli/allocator.c', 'cli/arguments.c', 'cli/help.c', 'cli/main.c', 'cli/messages.c',
  'cli/output.c', 'cli/process.c', 'cli/shell.c', 'cli/table.c', 'cli/terminal.c',
  'cli/export.c', 'cli/info.c', 'cli/load.c', 'cli/query.c', 'cli/search.c', 'cli/xpath.c',
  'cli/bench.c', 'cli/profile.c',
  'cli/completion.c', 'cli/manual.c',
  'cli/column.c', 'cli/dict.c', 'cli/lines.c',
  'cli/compact.c', 'cli/history.c', 'cli/merge.c', 'cli/rollback.c', 'cli/vacuum.c', 'cli/verify.c',
)
command_libraries = [riffle_dep, dependency('libutf8proc')]

# The shell loads libedit itself, so that no other command waits for it.
command_libraries += [dependency('libedit').partial_dependency(compile_args: true), dependency('dl')]

# Sanitizers bring an allocator of their own. The shared jemalloc would load the C++ library at
# every start, so the static one is preferred.
jemalloc_wanted = get_option('jemalloc').disable_auto_if(get_option('b_sanitize') != 'none')
jemalloc = dependency('jemalloc', static: true, required: jemalloc_wanted)
command_libraries += jemalloc

# Only when linked statically does GCC's OpenMP see the settings of cli/process.c.
if cc.get_id() == 'gcc'
  command_libraries += cc.find_library('gomp', static: true, required: false)
endif

riffle_command = executable(
  'riffle',
  command_sources,
  c_args: jemalloc.found() ? ['-DHAVE_JEMALLOC'] : [],
  dependencies: command_libraries,
  install: true,
  install_tag: 'command',
)

subdir('python')
