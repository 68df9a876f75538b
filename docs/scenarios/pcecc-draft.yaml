# The tree of draft-ietf-pce-pcep-extension-pce-controller-p2mp, with its labels. The draft has no R7.
#   pcepscope emulate pcecc-draft.yaml -w draft.pcapng && pcepscope trees draft.pcapng
version: 1
routers:
  R1: 192.0.2.1
  R2: 192.0.2.2
  R3: 192.0.2.3
  R4: 192.0.2.4
  R5: 192.0.2.5
  R6: 192.0.2.6
  R8: 192.0.2.8
steps:
  - create:
      lsp: draft-example
      router: R1
      setup: pcecc
      paths:
        - R2=9000 R4=9001 R3=9003 R8=9005
        - R2 R5=9002 R6=9004
  - expect: {lsp: draft-example, status: up, delivered: true}
  - expect: {router: R8, label: 9005}
