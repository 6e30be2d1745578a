# The synthetic sample through every stage. `make run` runs this file.
input: ../sample_data/neuropil/neuropil.ser
output: ../build/sample
stages:
  - parse:
      exclude: [grid, 'syn*']  # the calibration grid and the synapse markers are not cells
  - resample
  - tile
  - remesh
  - meshmorph:
      width: 20
  - validate
  - measure:
      group: {axons: 'a*', dendrites: 'd*', glia: 'g*'}
