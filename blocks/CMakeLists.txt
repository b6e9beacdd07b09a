gen2_layer(blocks USES gen2_auth)
