gen2_layer(radio USES gen2_files)

gen2_load_on_demand(gen2_radio uhd/api.c uhd uhd)
gen2_load_on_demand(gen2_radio soapy/api.c SoapySDR SoapySDR)
set_property(SOURCE uhd/find.c PROPERTY COMPILE_DEFINITIONS "GEN2_UHD_PREFIX=\"${uhd_PREFIX}\"")
