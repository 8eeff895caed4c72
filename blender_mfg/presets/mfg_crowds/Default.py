import bpy

mfg = bpy.context.object.mfg
mfg.reset_behaviour()
