# Create a tree on whichever router connects, graft a leaf, and expect it up:
#   pcepscope emulate graft.yaml --as pce --listen 127.0.0.1
version: 1
hosts: {lon-2: 192.0.2.2, par-1: 192.0.2.11, fra-3: 192.0.2.12}
steps:
  - create: {lsp: tv-news, paths: [lon-2 par-1]}
  - graft: {lsp: tv-news, path: lon-2 fra-3}
  - expect: {lsp: tv-news, leaves: fra-3, status: up, within: 5s}
