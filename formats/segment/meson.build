sources += files('segment.c', 'write.c')
