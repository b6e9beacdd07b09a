/* Chooses frames by type, tag and time. */
#ifndef GEN2_JOBS_SNIFF_FRAME_FILTER_H
#define GEN2_JOBS_SNIFF_FRAME_FILTER_H

#include "jobs/job.h"
#include <gen2/event.h>

typedef struct gen2_frame_filter {
    /* Options. */
    gen2_text_list type_names;
    gen2_bits epc;
    double start_s, end_s;
    /* State. */
    bool wanted[UINT8_MAX + 1];
    bool in_conversation; /* with a wanted tag */
    gen2_event slot[3];   /* Query, RN16 and ACK, held until the EPC shows whose they are */
    size_t held;
} gen2_frame_filter;

/* Zeroes `filter` and adds its options. */
void gen2_frame_filter_add_options(gen2_frame_filter *filter, gen2_job *job);
/* Once the options are set. */
gen2_status gen2_frame_filter_prepare(gen2_frame_filter *filter, gen2_job *job);

/* Takes each frame in time order, and calls `show` for those that pass, perhaps later. */
void gen2_frame_filter_take(gen2_frame_filter *filter, const gen2_event *event,
                            void (*show)(void *context, const gen2_event *event), void *context);

#endif
