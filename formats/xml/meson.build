sources += files('entities.c', 'read.c', 'text.c', 'write.c')
libraries += dependency('expat', version: '>=2.4')
