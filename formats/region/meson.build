sources += files('region.c')
libraries += dependency('libxxhash')
if cc.has_function('XXH3_64bits_dispatch', dependencies: libraries[-1])
  add_project_arguments('-DHAVE_XXH_DISPATCH', language: 'c')
endif
