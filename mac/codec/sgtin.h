/* SGTIN-96, the usual EPC of a trade item (GS1 EPC Tag Data Standard, 14.5.1).
 *
 *   30h:8 filter:3 partition:3 company-prefix+item-reference:44 serial:38
 */
#ifndef GEN2_MAC_CODEC_SGTIN_H
#define GEN2_MAC_CODEC_SGTIN_H

#include <gen2/bits.h>

GEN2_BEGIN_DECLS

#define GEN2_SGTIN_SERIAL_BITS 38
#define GEN2_SGTIN_URI_SIZE 56

typedef struct gen2_sgtin {
    unsigned filter;
    unsigned partition; /* the company prefix has 12 - partition digits, the item the rest of 13 */
    uint64_t company, item, serial;
} gen2_sgtin;

/* Both are false for what is no valid SGTIN-96. */
bool gen2_sgtin_encode(const gen2_sgtin *sgtin, gen2_bits *epc);
/* "urn:epc:tag:sgtin-96:3.0614141.812345.6789" */
bool gen2_sgtin_uri(const gen2_bits *epc, char uri[GEN2_SGTIN_URI_SIZE]);

GEN2_END_DECLS
#endif
