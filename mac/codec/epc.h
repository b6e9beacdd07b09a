/* EPCs as the URIs of the GS1 EPC Tag Data Standard. */
#ifndef GEN2_MAC_CODEC_EPC_H
#define GEN2_MAC_CODEC_EPC_H

#include <gen2/bits.h>

/* From hex or a URI. The message continues a sentence about the value. */
gen2_status gen2_epc_parse(const char *text, gen2_bits *epc, gen2_error *error);

#endif
