/* EPCs as the tag URIs of the GS1 EPC Tag Data Standard (TDS), such as
 * urn:epc:tag:sgtin-96:3.0614141.812345.6789. */
#ifndef GEN2_MAC_CODEC_EPC_H
#define GEN2_MAC_CODEC_EPC_H

#include <gen2/bits.h>

#define GEN2_EPC_URI_SIZE 112

/* False, with an empty URI, for an EPC that is valid in no scheme we know. */
bool gen2_epc_uri(const gen2_bits *epc, char uri[GEN2_EPC_URI_SIZE]);
/* From hex or a URI, whose "urn:epc:tag:" may be left out. The message continues a sentence about
 * the value. */
gen2_status gen2_epc_parse(const char *text, gen2_bits *epc, gen2_error *error);

#endif
