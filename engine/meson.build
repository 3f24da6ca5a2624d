foreach folder : ['api', 'counts', 'exec', 'expr', 'group', 'load', 'plan', 'scan', 'sql', 'table']
  subdir(folder)
endforeach
