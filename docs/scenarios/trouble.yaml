# What a controller must live with: a refusal, a slow router, a reset, and a router that hangs.
version: 1
routers:
  lon-1: {address: 192.0.2.1, keepalive: 1s, dead-timer: 4s}
steps:
  - behave: {refuse: create, error: 24/2, times: 1}
  - create: {lsp: voice, path: 192.0.2.2 192.0.2.11}
  - expect: {error: 24/2}
  - behave: {delay: 2s}
  - create: {lsp: voice, path: 192.0.2.2 192.0.2.11}
  - reset: {by: pcc}
  - expect: {session: up}
  - expect: {lsp: voice, status: up}
  - send: {by: pcc, record: {type: Keepalive}}
  - silent: {by: pcc}
  - expect: {session: down}
