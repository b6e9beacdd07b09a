/* Chooses frames by type, tag and time. */
#ifndef GEN2_APPS_FRAME_FILTER_H
#define GEN2_APPS_FRAME_FILTER_H

#include "apps/app.h"
#include <gen2/event.h>

typedef struct app_filter {
    /* Options. */
    app_list type_names;
    gen2_bits epc;
    double start_s, end_s;
    /* State. */
    bool wanted[UINT8_MAX + 1];
    bool in_conversation; /* with a wanted tag */
    gen2_event slot[3];   /* Query, RN16 and ACK, held until the EPC shows whose they are */
    size_t held;
} app_filter;

/* Zeroes `filter` and adds its options. */
void app_filter_add_options(app_filter *filter, app_options *options);
/* After parsing. Returns APP_PROCEED, or an exit status after reporting the error. */
int app_filter_prepare(app_filter *filter);

/* Takes each frame in time order, and calls `show` for those that pass, perhaps later. */
void app_filter_take(app_filter *filter, const gen2_event *event,
                     void (*show)(void *context, const gen2_event *event), void *context);

#endif
