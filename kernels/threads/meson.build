sources += files('cgroup.c', 'loop.c', 'placement.c')
libraries += [dependency('openmp'), dependency('hwloc', version: '>=2.1')]
