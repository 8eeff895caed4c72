import bpy

mfg = bpy.context.object.mfg
mfg.spacing = 0.3
mfg.spread = 0.0
mfg.clumping = 0.0
mfg.personal_distance = 0.0
mfg.smoothness = 0.0
mfg.max_density = 1.5
mfg.arrival = "ANYWHERE"
mfg.arrival_strength = 1.0
