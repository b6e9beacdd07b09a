gen2_layer(mac USES gen2_phy)
