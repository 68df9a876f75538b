# A link fails under two roots, and the controller takes the leaves around it. With --as pcc this tests
# a real controller: the routers fail the link, and wait for it to reroute.
version: 1
timeout: 30s
hosts: {core-1: 192.0.2.4, core-2: 192.0.2.5, core-3: 192.0.2.6, par-1: 192.0.2.11, fra-3: 192.0.2.12}
routers:
  lon-1:
    address: 192.0.2.1
    lsps:
      tv-news: [core-1 par-1, core-1 core-2 fra-3]
  ber-1:
    address: 192.0.2.2
    lsps:
      radio: [core-2 fra-3, core-2 core-1 par-1]
steps:
  - wait: 1s
  - fail: {link: core-1 core-2}
  - expect: {lsp: tv-news, leaves: par-1, status: up}
  - wait: 1s
  - reroute: {lsp: tv-news, path: core-1 core-3 core-2 fra-3}
  - reroute: {lsp: radio, path: core-2 core-3 core-1 par-1}
  - expect: {lsp: tv-news, status: up}
  - expect: {lsp: radio, status: up}
  - restore: {link: core-1 core-2}
