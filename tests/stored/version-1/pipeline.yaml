input: series/s.ser
output: out
stages:
  - parse: {sections: 1-3, exclude: [grid], synapses: 'syn*', crop: [-100, -100, 2000, 2000]}
  - resample: {max_deviation: 5 nm, max_spacing: 200}
  - tile:
      directives: directives.yaml
      capping: pocket
  - remesh: {edge_length: 0.04 um}
  - meshmorph: {width: 20, own_width: {'cleft:*': 15}, scale: [1, 1, 1.1]}
  - validate
  - measure: {group: {cells: ['d*', 'a*']}}
  - contacts
  - export: {format: mdl}
