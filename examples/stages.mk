# Pattern rules for cotree's stages: `make NAME.json` solves NAME.toml.
#
# Every stage writes its file whole or not at all, so these rules are safe under `make -j` and after an interruption.

.DELETE_ON_ERROR:
.SECONDARY:

%.mesh: %.toml
	mesh-gen $< $(MESH_FLAGS) -o $@

%.system: %.mesh
	assemble $< $(ASSEMBLE_FLAGS) -o $@

%.tree: %.mesh
	tree-gauge $< -o $@

%.primal: %.mesh %.tree
	select-primal $^ -o $@

%.solution: %.mesh %.system %.primal
	ieti-solve $^ $(SOLVE_FLAGS) -o $@

%.json: %.mesh %.solution
	postproc $^ --format json -o $@
