version: 1
directives:
- nomerge: {object: axon é/2, from: [2, 560, 150], to: [3, 560, 150], patch: [560, 150]}
- merge: {object: d1, from: [1, 200, 30], to: [2, 200, 30]}
- capping: {object: d1, at: [2, 290, 290], as: bubble}
- region: {object: d1, at: [1, 200, 30], name: neck}
