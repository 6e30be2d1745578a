# Model E of Kinney et al. 2013: enlarged by 15%, with narrower sheets and wider tunnels.
# volumejosef.yaml says where the series can be had, and whose work it is.
input: ../data/volumejosef/Volumejosef.ser
output: ../build/volumejosef-E
stages:
  - parse:
      sections: 61-161
      include: ['[ad][0-9][0-9][0-9]', 'd000(apical)', g, mg, og, 'my[0-9]*']
      synapses: ['*sy*']
  - resample
  - tile
  - remesh
  - meshmorph: {scale: 1.15, volume_fraction: 0.2, sheet_width: 22.1}
  - validate
  - measure
  - tortuosity
