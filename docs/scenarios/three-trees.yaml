# One router with three trees, to put in front of a controller:
#   pcepscope emulate three-trees.yaml --as pcc --connect pce.lab
version: 1
hosts: {lon-2: 192.0.2.2, par-1: 192.0.2.11, fra-3: 192.0.2.12, ams-1: 192.0.2.13}
routers:
  lon-1:
    address: 192.0.2.1
    lsps:
      tv-news: [lon-2 par-1, lon-2 fra-3]
      tv-sport: [lon-2 fra-3, lon-2 fra-3 ams-1]
      radio: {paths: [lon-2 par-1, ams-1], bandwidth: 2M, delegate: false}
