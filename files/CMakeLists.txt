gen2_layer(files USES gen2_blocks)
gen2_load_on_demand(gen2_files recording/archive.c libarchive archive)
gen2_load_on_demand(gen2_files recording/gzip.c zlib z)
gen2_load_on_demand(gen2_files recording/matlab_api.c matio matio)
