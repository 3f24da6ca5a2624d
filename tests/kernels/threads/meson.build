suites += {'threads': files('cgroup.c', 'loop.c', 'placement.c', 'recording.c')}
