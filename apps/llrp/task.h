/* A job for the radio, and the news that comes back while it runs.
 *
 * Times named _s are seconds of UTC, except air_s, which is on the radio's own clock. */
#ifndef GEN2_LLRP_TASK_H
#define GEN2_LLRP_TASK_H

#include <gen2/job.h>

#define LLRP_MAX_TASK_OPTIONS 40
#define LLRP_MAX_OPTION_TEXT 1200 /* holds a write of 255 words */

typedef struct llrp_task {
    const char *job;
    size_t option_count;
    struct {
        const char *name;
        char value[LLRP_MAX_OPTION_TEXT];
    } options[LLRP_MAX_TASK_OPTIONS];
} llrp_task;

void llrp_task_begin(llrp_task *task, const char *job);
void llrp_task_set(llrp_task *task, const char *option, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Adds to the value of the option last set. */
void llrp_task_append(llrp_task *task, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void llrp_task_append_hex(llrp_task *task, const uint8_t *bytes, size_t size);
/* NULL if the job refuses an option. */
gen2_job *llrp_task_make_job(const llrp_task *task, gen2_job *host, gen2_error *error);

typedef enum llrp_news_kind {
    LLRP_NEWS_EVENT, /* a good EPC frame, or an outcome */
    LLRP_NEWS_TUNED,
    LLRP_NEWS_END,
} llrp_news_kind;

typedef struct llrp_task_end {
    gen2_error error;
    uint64_t collided_slots, empty_slots, dropped_events;
} llrp_task_end;

/* Whether the radio or the job failed, rather than a tag. */
bool llrp_task_broke(const llrp_task_end *end);

typedef struct llrp_news {
    llrp_news_kind kind;
    double at_s;
    gen2_bits tid; /* of a tag that was read, if the task asked for it */
    union {
        gen2_event event;
        double freq_hz;
        llrp_task_end end;
    };
} llrp_news;

#endif
