sources += files('scalar.c')
avx2_sources += files('avx2.c')
avx512_sources += files('avx512.c')
neon_sources += files('neon.c')
