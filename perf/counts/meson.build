benchmark('counts', executable('bench-counts', 'counts.c', dependencies: riffle_dep), timeout: 120)
