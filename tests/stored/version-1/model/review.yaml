# Topology review: 1 stray fragment, 1 skipped section.
#
# Each finding is a comment, followed by the directive that would mend it, if there is one. Delete the
# directives that you do not want, and then tile the same contours again with `--directives THIS_FILE`.
# A contour is [section, x, y], with a point inside it in nanometres.
#
# You can edit this file where it is: it is then kept, and the next review gets another name.

version: 1
directives:

# Already in force when this model was tiled.
- nomerge: {object: "axon é/2", from: [2, 560, 150], to: [3, 560, 150], patch: [560, 150]}
- merge: {object: d1, from: [1, 200, 30], to: [2, 200, 30]}
- capping: {object: d1, at: [2, 290, 290], as: bubble}
- region: {object: d1, at: [1, 200, 30], name: neck}

# stray fragment of axon é/2 on section 3 at (574, 162): a piece on section 3, which may join the rest outside the block

# skipped section of g on section 1 at (50, 449): no contour continues it on 2
- merge: {object: g, from: [1, 50, 449], to: [3, 50, 457]}

# neuropipe tells by this line whether the file was edited: 0f3921da24e50edd
