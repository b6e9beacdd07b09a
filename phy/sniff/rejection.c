#include "phy/sniff/rejection.h"

static const struct {
    const char *name, *text;
} REJECTIONS[GEN2_REJECTIONS] = {
    [GEN2_NOT_REJECTED] = {"", ""},
    [GEN2_REJECT_NO_FRAME_SYNC] = {"no_frame_sync",
                                   "the carrier dips, but with no delimiter, data-0 and RTcal"},
    [GEN2_REJECT_BROKEN_SYMBOLS] = {"broken_symbols",
                                    "the symbols after the frame-sync do not fit its RTcal"},
    [GEN2_REJECT_RAGGED_COMMAND] =
        {"ragged_command", "its timing or level is too uneven for bits that prove so little"},
    [GEN2_REJECT_CUT_COMMAND] = {"cut_command", "the samples end before the command does"},
    [GEN2_REJECT_ECHO] = {"echo", "a faint copy of what was sent on another frequency"},
    [GEN2_REJECT_NO_PREAMBLE] = {"no_preamble", "a subcarrier, but no preamble to be found in it"},
    [GEN2_REJECT_COLLISION] = {"collision", "more than one tag answered, and none stands out"},
    [GEN2_REJECT_TOO_WEAK] = {"too_weak",
                              "a preamble, but bits that do not stand out of the noise"},
    [GEN2_REJECT_CUT_REPLY] = {"cut_reply",
                               "the reader spoke, or the samples ended, before the reply did"},
    [GEN2_REJECT_WRONG_LENGTH] = {"wrong_length",
                                  "the reply does not stop where any answer to the command would"},
    [GEN2_REJECT_CONTRADICTED] = {"contradicted",
                                  "a weak RN16, and the reader acknowledged another"},
    [GEN2_REJECT_UNASKED] = {"unasked", "no command asked for it, and no CRC vouches for it"},
};

const char *gen2_rejection_name(gen2_rejection rejection)
{
    return REJECTIONS[rejection].name;
}

const char *gen2_rejection_text(gen2_rejection rejection)
{
    return REJECTIONS[rejection].text;
}
