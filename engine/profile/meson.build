sources += files('analyze.c', 'bench.c', 'scans.c', 'topology.c', 'work.c')
