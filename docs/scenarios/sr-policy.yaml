# Create, update and delete an SR policy. The project's tests run this against FRR, which leaves a policy
# going-up on a host without MPLS, so the steps expect its path and not its status.
version: 1
timeout: 30s
paths:
  - {to: 203.0.113.9, path: 16901 16909} # the answer to a PCReq for that endpoint
steps:
  - create: {lsp: gold, to: 203.0.113.1, path: 16101 16102}
  - expect: {lsp: gold, path: 16101 16102, delegated: true}
  - reroute: {lsp: gold, path: 16111 16112 16113}
  - expect: {lsp: gold, path: 16111 16112 16113}
  - delete: gold
  - expect: {lsp: gold, status: absent}
