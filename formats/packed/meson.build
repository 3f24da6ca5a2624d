sources += files('block.c', 'build.c', 'plane.c', 'read.c')
