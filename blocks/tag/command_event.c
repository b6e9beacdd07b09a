#include "blocks/tag/command_event.h"

#include "mac/event_queue.h"
#include <math.h>

void gen2_command_event(const gen2_pie_command *heard, gen2_parse_result parsed,
                        gen2_frame_type type, gen2_event *event)
{
    bool whole = parsed == GEN2_PARSE_OK || parsed == GEN2_PARSE_BAD_CRC;
    gen2_event_init_frame(event, whole ? type : GEN2_FRAME_UNKNOWN, heard->start_s);
    gen2_frame *frame = &event->frame;
    if (gen2_command_has_crc(frame->type))
        frame->crc = parsed == GEN2_PARSE_OK ? GEN2_CRC_OK : GEN2_CRC_BAD;
    frame->bits = heard->bits;
    frame->duration_s = heard->end_s - heard->start_s;
    frame->delimiter_s = heard->delimiter_s;
    frame->tari_s = heard->tari_s;
    frame->rtcal_s = heard->rtcal_s;
    frame->trcal_s = heard->trcal_s > 0 ? heard->trcal_s : NAN;
    frame->pw_s = heard->pw_s;
    frame->depth = heard->depth;
}
