# Model F of Kinney et al. 2013: narrower sheets and wider tunnels.
# volumejosef.yaml says where the series can be had, and whose work it is.
input: ../data/volumejosef/Volumejosef.ser
output: ../build/volumejosef-F
stages:
  - parse:
      sections: 61-161
      include: ['[ad][0-9][0-9][0-9]', 'd000(apical)', g, mg, og, 'my[0-9]*']
      synapses: ['*sy*']
  - resample
  - tile
  - remesh
  - meshmorph: {volume_fraction: 0.2, sheet_width: 26.8}
  - validate
  - measure
  - tortuosity
