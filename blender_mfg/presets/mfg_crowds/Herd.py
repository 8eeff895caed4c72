import bpy

mfg = bpy.context.object.mfg
mfg.reset_behaviour()
mfg.spacing = 0.4
mfg.clumping = 0.6
mfg.smoothness = 0.2
mfg.max_density = 2.5
mfg.arrival_strength = 0.8
