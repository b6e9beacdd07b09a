/* The inside of a job. A file jobs/AREA/job_NAME.c that defines gen2_NAME_job adds one to the
 * program, the C interface and Python. */
#ifndef GEN2_JOBS_JOB_H
#define GEN2_JOBS_JOB_H

#include "jobs/options.h"
#include "util/error.h"
#include "util/json_writer.h"
#include <gen2/job.h>
#include <stdatomic.h>

/* The steps, in order. Any but `run` may be NULL. One that fails leaves its cause with
 * gen2_job_refuse, gen2_job_fail, gen2_job_report or gen2_job_find. */
typedef struct gen2_job_kind {
    gen2_job_info info;
    size_t min_operands, max_operands;
    size_t state_size;
    void (*add_options)(gen2_job *job); /* and sets their defaults */
    gen2_status (*check)(gen2_job *job);
    gen2_status (*open)(gen2_job *job);
    gen2_status (*run)(gen2_job *job);
    void (*release)(gen2_job *job); /* after any of the steps, or none */
} gen2_job_kind;

/* How gen2_job_stop reaches a job that is waiting. `wake` must be safe in a signal handler. */
typedef struct gen2_waker {
    void (*wake)(void *context);
    void *context;
} gen2_waker;

struct gen2_job {
    const gen2_job_kind *kind;
    void *state; /* the kind's own, zeroed at first */
    gen2_job *host;
    struct gen2_rig *rig; /* NULL in a job without a radio */
    gen2_options options;
    gen2_text_list operands;
    const void *input;
    size_t input_size;

    /* Each line written to `out`, in the observer's style, goes to the observer. */
    FILE *out;
    gen2_job_observer observer;
    bool json;               /* the style is JSON */
    bool live;               /* see gen2_job_output */
    const gen2_event *shown; /* the event being written */
    char *line;
    size_t line_length, line_capacity;
    double next_progress_s, epoch_s;

    unsigned steps_done;
    gen2_error error;
    char findings[8][sizeof((gen2_error){0}.message)];
    size_t finding_count;

    atomic_bool stopping;
    const gen2_waker *_Atomic waker;
    atomic_int waking;
};

#define GEN2_PRINTS(text, first) __attribute__((format(printf, text, first)))

/* Each keeps the cause and returns its status. An earlier cause becomes a warning. */
gen2_status gen2_job_refuse(gen2_job *job, const char *format, ...) GEN2_PRINTS(2, 3);
gen2_status gen2_job_fail(gen2_job *job, const char *format, ...) GEN2_PRINTS(2, 3);
gen2_status gen2_job_report(gen2_job *job, const gen2_error *error);

void gen2_job_warn(gen2_job *job, const char *format, ...) GEN2_PRINTS(2, 3);
/* What explains the result, most telling first. The summary names the first, and when the job ends
 * each is a warning, or the first is the cause of a failure that has no other. */
void gen2_job_find(gen2_job *job, const char *format, ...) GEN2_PRINTS(2, 3);
/* Closes the summary's JSON line, if that is the style. */
void gen2_job_end_summary(gen2_job *job);

/* Hands bytes to the observer as they are, lines or not. */
void gen2_job_write(gen2_job *job, const void *bytes, size_t size);
/* Whether the observer wants progress, and has had none lately. */
bool gen2_job_progress_due(gen2_job *job);
void gen2_job_progress(gen2_job *job, const char *text);

/* The waker must stay valid until it is replaced; NULL removes it. */
void gen2_job_set_waker(gen2_job *job, const gen2_waker *waker);

/* For job.c. */
FILE *gen2_job_open_output(gen2_job *job);
gen2_status gen2_job_conclude(gen2_job *job, gen2_status status, gen2_error *error);

#endif
