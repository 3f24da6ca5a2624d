suites += {'threads': files('cgroup.c', 'engine.c', 'loop.c', 'placement.c', 'recording.c')}
