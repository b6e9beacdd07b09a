/* Why something that was heard gave no frame. */
#ifndef GEN2_PHY_SNIFF_REJECTION_H
#define GEN2_PHY_SNIFF_REJECTION_H

#include <gen2/base.h>

typedef enum gen2_rejection {
    GEN2_NOT_REJECTED,
    /* From the reader. */
    GEN2_REJECT_NO_FRAME_SYNC,
    GEN2_REJECT_BROKEN_SYMBOLS,
    GEN2_REJECT_RAGGED_COMMAND,
    GEN2_REJECT_CUT_COMMAND,
    GEN2_REJECT_ECHO,
    /* From tags. */
    GEN2_REJECT_NO_PREAMBLE,
    GEN2_REJECT_COLLISION,
    GEN2_REJECT_TOO_WEAK,
    GEN2_REJECT_CUT_REPLY,
    GEN2_REJECT_WRONG_LENGTH,
    GEN2_REJECT_CONTRADICTED,
    GEN2_REJECT_UNASKED,
    GEN2_REJECTIONS,
} gen2_rejection;

static inline bool gen2_rejection_from_tag(gen2_rejection rejection)
{
    return rejection >= GEN2_REJECT_NO_PREAMBLE;
}

/* One word for programs, and a phrase for people. */
const char *gen2_rejection_name(gen2_rejection rejection);
const char *gen2_rejection_text(gen2_rejection rejection);

#endif
