foreach folder : [
  'api', 'change', 'cluster', 'counts', 'exec', 'expr', 'group', 'load', 'plan', 'profile', 'scan', 'sequence', 'spill', 'sql',
  'table', 'text', 'xml', 'xpath',
]
  subdir(folder)
endforeach
