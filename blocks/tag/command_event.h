/* The event for a command as a tag's demodulator heard it. */
#ifndef GEN2_BLOCKS_TAG_COMMAND_EVENT_H
#define GEN2_BLOCKS_TAG_COMMAND_EVENT_H

#include "mac/codec/command.h"
#include "phy/receive/pie_demodulator.h"

GEN2_BEGIN_DECLS

/* `parsed` and `type` are what gen2_command_decode made of its bits. */
void gen2_command_event(const gen2_pie_command *heard, gen2_parse_result parsed,
                        gen2_frame_type type, gen2_event *event);

GEN2_END_DECLS
#endif
