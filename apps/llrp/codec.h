/* Trees to bytes and back, by the layouts in schema.c.
 *
 *   message    | 0:3 | version:3 | type:10 | length:32 | id:32 | fields | parameters |
 *   parameter  | 0:6 | type:10 | length:16 | fields | parameters |
 *   short one  | 1:1 | type:7 | fields |
 *
 * A custom message puts vendor:32 and subtype:8 before its fields; a custom parameter vendor:32 and
 * subtype:32. Lengths count their header, and everything is big-endian. */
#ifndef GEN2_LLRP_CODEC_H
#define GEN2_LLRP_CODEC_H

#include "apps/llrp/status.h"

#define LLRP_HEADER_BYTES 10

typedef struct llrp_header {
    unsigned version, type;
    uint32_t length, id;
} llrp_header;

llrp_header llrp_read_header(const uint8_t bytes[LLRP_HEADER_BYTES]);
/* What a whole message is; NULL if that is not known. */
const llrp_layout *llrp_identify(const uint8_t *bytes, size_t size);
/* Takes parameters in any order. A faulty message gives NULL, and its fault in `status`. */
llrp_node *llrp_decode(const uint8_t *bytes, size_t size, llrp_node *status);

size_t llrp_size(const llrp_node *node);
/* Writes llrp_size bytes. */
void llrp_encode(const llrp_node *message, unsigned version, uint32_t id, uint8_t *bytes);

#endif
