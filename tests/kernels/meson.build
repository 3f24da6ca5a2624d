suites += {'memory': files('memory.c')}
