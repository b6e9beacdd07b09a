/* What a TID says of its chip (6.3.2.1.3):
 *
 *   E2h:8 XTID:1 security:1 file:1 mask-designer:9 model:12
 */
#ifndef GEN2_MAC_CODEC_TID_H
#define GEN2_MAC_CODEC_TID_H

#include <gen2/bits.h>

/* NULL unless it is one of the common makers. */
const char *gen2_tid_maker(const gen2_bits *tid);

#endif
