import bpy

mfg = bpy.context.object.mfg
mfg.spacing = 0.5
mfg.spread = 0.0
mfg.clumping = 0.0
mfg.personal_distance = 0.0
mfg.smoothness = 0.0
mfg.max_density = 2.0
mfg.arrival = "SHAPE"
mfg.arrival_strength = 1.0
