foreach folder : [
  'bitmap', 'bitvec', 'column', 'count_index', 'csv', 'dictionary', 'file', 'json', 'like', 'log',
  'output', 'packed', 'region', 'runs', 'segment', 'source', 'symbols', 'trie', 'value', 'words',
]
  subdir(folder)
endforeach
