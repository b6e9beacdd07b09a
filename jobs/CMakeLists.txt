gen2_layer(jobs USES gen2_radio)
