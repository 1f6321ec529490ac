# The force of a C-core over air gap and current: `make -j2` ends in out/sweep.csv and out/sweep.svg.
#
# A gap has one mesh, one tree and one primal file, which all its currents share.

GAPS ?= 0.5 1 2
CURRENTS ?= 0.5 1 2 4 8
OUT ?= out

HERE := $(dir $(lastword $(MAKEFILE_LIST)))
ROWS := $(foreach gap,$(GAPS),$(foreach current,$(CURRENTS),$(OUT)/gap$(gap)/$(current).csv))

$(OUT)/sweep.svg: $(OUT)/sweep.csv
	ieti-inspect plot $< --x coils.main.current --y forces.armature.z --group parameters.gap \
	  --title "Force on the armature" --y-label "force along z in N" -o $@

# It is made every time, since GAPS and CURRENTS may have changed.
.PHONY: $(OUT)/sweep.csv
$(OUT)/sweep.csv: $(ROWS)
	awk 'FNR > 1 || NR == 1' $^ > $@.part && mv $@.part $@

include $(HERE)../stages.mk

$(OUT)/gap%/model.mesh: $(HERE)c-core.toml $(HERE)steel.csv
	mkdir -p $(@D)
	mesh-gen $< --set parameters.gap=$* $(MESH_FLAGS) -o $@

# The system is large, so it goes through a pipe.
.SECONDEXPANSION:
$(OUT)/%.solution: $$(@D)/model.mesh $$(@D)/model.primal
	assemble $^ --set coils.main.current=$(*F) | ieti-solve $(SOLVE_FLAGS) -o $@

$(OUT)/%.csv: $$(@D)/model.mesh $(OUT)/%.solution
	postproc $^ --format csv -o $@
