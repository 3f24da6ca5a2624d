suites += {'output': files('output.c')}
