sources += files('region.c')
libraries += dependency('libxxhash')
