suites += {'tree': files('tree.c')}
