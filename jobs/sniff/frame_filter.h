/* Chooses frames by type, reader, tag and time. */
#ifndef GEN2_JOBS_SNIFF_FRAME_FILTER_H
#define GEN2_JOBS_SNIFF_FRAME_FILTER_H

#include "blocks/sniffer/sniffer.h"
#include "jobs/job.h"

/* Where one reader's conversation stands. */
typedef struct gen2_filtered_slot {
    bool wanted; /* its tag is */
    size_t held;
    gen2_event events[3]; /* Query, RN16 and ACK, held until the EPC shows whose they are */
} gen2_filtered_slot;

typedef struct gen2_frame_filter {
    /* Options. */
    gen2_text_list type_names;
    gen2_bits epc;
    uint64_t reader; /* 0 is any */
    double start_s, end_s;
    /* State. */
    bool wanted[UINT8_MAX + 1];
    gen2_filtered_slot slots[GEN2_MAX_READERS + 1];
} gen2_frame_filter;

/* The filter must be zeroed. */
void gen2_frame_filter_add_options(gen2_frame_filter *filter, gen2_job *job);
/* Once the options are set. */
gen2_status gen2_frame_filter_prepare(gen2_frame_filter *filter, gen2_job *job);

/* Whether an event's time and reader are wanted. */
bool gen2_frame_filter_covers(const gen2_frame_filter *filter, const gen2_event *event);
/* Takes each frame in time order, and calls `show` for those that pass, perhaps later. */
void gen2_frame_filter_take(gen2_frame_filter *filter, const gen2_event *event,
                            void (*show)(void *context, const gen2_event *event), void *context);

#endif
