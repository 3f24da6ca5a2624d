sources += files('log.c')
libraries += dependency('libpcre2-8')
