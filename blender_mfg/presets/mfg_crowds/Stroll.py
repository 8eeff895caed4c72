import bpy

mfg = bpy.context.object.mfg
mfg.spacing = 0.6
mfg.spread = 0.55
mfg.clumping = 0.0
mfg.personal_distance = 0.5
mfg.smoothness = 0.0
mfg.max_density = 1.5
mfg.arrival = "SHAPE"
mfg.arrival_strength = 0.8
