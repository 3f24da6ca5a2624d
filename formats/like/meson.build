sources += files('like.c')
libraries += dependency('libutf8proc')
