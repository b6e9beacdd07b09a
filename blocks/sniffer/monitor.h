/* Decodes the conversation on one carrier. Commands are found as the samples stream past. The
 * carrier between two of them is then searched for replies as a whole, so that both its ends, and
 * the reader's next words, are known. */
#ifndef GEN2_BLOCKS_SNIFFER_MONITOR_H
#define GEN2_BLOCKS_SNIFFER_MONITOR_H

#include "blocks/sniffer/dialogue.h"
#include "blocks/sniffer/rate.h"

typedef struct gen2_monitor {
    double rate_hz;
    gen2_history history;
    gen2_sample *narrow_block; /* beside the history's block; NULL if it hears the whole band */
    gen2_command_finder commands;
    gen2_reply_finder *replies;
    gen2_rate_check *rate_check;
    gen2_dialogue dialogue;
    double unsearched_s; /* where the carrier not yet searched begins */
    double piece_s;
    double offset_hz;   /* of the carrier, as it was before the last command */
    double commanded_s; /* when it last heard a command */
    gen2_sample zero;   /* the receiver's DC, if that is large enough to hide commands */
    bool wants_command; /* before it looks for replies: the carrier may be a mere tone */
} gen2_monitor;

/* `in_channel` if it is to be given a narrow copy of its samples. */
bool gen2_monitor_init(gen2_monitor *monitor, double rate_hz, bool in_channel,
                       const gen2_kernels *kernels, gen2_rate_check *rate_check);
void gen2_monitor_free(gen2_monitor *monitor);

/* Forgets the carrier that it last heard. The next sample is at this time. */
void gen2_monitor_begin(gen2_monitor *monitor, double time_s);
/* Goes on with another monitor's conversation. */
void gen2_monitor_inherit(gen2_monitor *monitor, gen2_monitor *from);
/* Commands are looked for in `narrow`, if it is in a channel: the same samples, filtered harder. */
void gen2_monitor_take(gen2_monitor *monitor, const gen2_sample *samples, const gen2_sample *narrow,
                       size_t count);
/* Decodes all that is held. The next sample is at this time. */
void gen2_monitor_flush(gen2_monitor *monitor, double time_s);

#endif
