gen2_layer(files USES gen2_blocks)
