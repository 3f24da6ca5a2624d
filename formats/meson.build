foreach folder : [
  'arrow', 'bitmap', 'bitvec', 'column', 'count_index', 'csv', 'dictionary', 'file', 'json', 'like',
  'log', 'output', 'packed', 'region', 'runs', 'segment', 'source', 'symbols', 'tree', 'trie',
  'value', 'words', 'xml',
]
  subdir(folder)
endforeach
