import bpy

mfg = bpy.context.object.mfg
mfg.spacing = 0.4
mfg.spread = 0.0
mfg.clumping = 0.6
mfg.personal_distance = 0.0
mfg.smoothness = 0.2
mfg.max_density = 2.5
mfg.arrival = "SHAPE"
mfg.arrival_strength = 0.8
