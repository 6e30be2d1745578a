# Model D of Kinney et al. 2013: a uniform width.
# volumejosef.yaml says where the series can be had, and whose work it is.
input: ../data/volumejosef/Volumejosef.ser
output: ../build/volumejosef-D
stages:
  - parse:
      sections: 61-161
      include: ['[ad][0-9][0-9][0-9]', 'd000(apical)', g, mg, og, 'my[0-9]*']
      synapses: ['*sy*']
  - resample
  - tile
  - remesh
  - meshmorph: {volume_fraction: 0.2}
  - validate
  - measure
  - tortuosity
