/* What a user asks for, with its options, defaults, guards, findings and summary.
 *
 * Jobs and their options bear the names of the program's commands and flags, and a job's output is
 * what the program prints:
 *
 *     gen2_job *job = gen2_job_create("inventory", &error);
 *     gen2_job_set(job, "tags", "20", &error);
 *     gen2_job_run(job, &observer, &error);
 *     gen2_job_destroy(job);
 */
#ifndef GEN2_JOB_H
#define GEN2_JOB_H

#include <gen2/radio.h>
#include <gen2/reader.h>

GEN2_BEGIN_DECLS

typedef enum gen2_style {
    GEN2_STYLE_JSON, /* one event a line */
    GEN2_STYLE_TEXT, /* tables and sentences, for people */
    GEN2_STYLE_CSV,
    GEN2_STYLE_SPREADSHEET, /* CSV whose hex a spreadsheet cannot take for a number */
} gen2_style;

typedef struct gen2_job_info {
    const char *name;
    const char *summary;  /* one line */
    const char *operands; /* their form, such as "FILE"; NULL if it takes none */
    const char *details;  /* paragraphs of help, or NULL */
    bool text_only, has_csv;
    bool must_wind_down;  /* stop it rather than kill it: it has a carrier or files to put right */
    bool outlives_output; /* its output is only a log, and no reason to stop when it is lost */
    uint64_t reserved[4];
} gen2_job_info;

typedef struct gen2_option_info {
    const char *name;  /* without the leading dashes */
    const char *value; /* a placeholder, or the choices joined by |; NULL for a flag */
    const char *help;
    char letter;  /* a short form, or 0 */
    bool numeric; /* a number will do for it, as it will not for hex */
    bool repeats;
    uint64_t reserved[4];
} gen2_option_info;

/* Valid during the call that brings it. */
typedef struct gen2_job_output {
    /* One line with its newline. Only a page, and the output of prng, come in pieces. */
    const char *text;
    size_t length;
    const gen2_event *event; /* the frame, outcome or notice that the line shows, or NULL */
    bool live;               /* it is happening now, so show it without delay */
    uint64_t reserved[4];
} gen2_job_output;

/* Called on the thread that runs the job, in the "C" locale. Any may be NULL, and returning false
 * stops the job. */
typedef struct gen2_job_observer {
    void *context;
    gen2_style style;
    bool (*on_output)(void *context, const gen2_job_output *output);
    /* A sentence on something assumed, repaired or amiss. */
    void (*on_warning)(void *context, const char *text);
    /* Lines to show in place of the last ones, about ten times a second; "" takes them away. */
    void (*on_progress)(void *context, const char *text);
    /* What the job's radio hears, on the clock of its events. */
    bool (*on_samples)(void *context, const gen2_sample_block *block);
    uint64_t reserved[8];
} gen2_job_observer;

typedef struct gen2_job gen2_job;

/* Each is NULL past the last. */
GEN2_API const gen2_job_info *gen2_job_list(size_t index);
GEN2_API const gen2_option_info *gen2_job_option(const gen2_job *job, size_t index);

GEN2_API gen2_job *gen2_job_create(const char *name, gen2_error *error);
/* A job that shares the host's radio, simulated tags, back end, recording and clock. It has the
 * host's radio and link options unless it is given its own, but the tags and the sample rate are
 * the host's alone. The host is opened and never run, and must outlive it. Only one of a host's
 * jobs may be opened or run at a time. */
GEN2_API gen2_job *gen2_job_create_on(gen2_job *host, const char *name, gen2_error *error);
GEN2_API void gen2_job_destroy(gen2_job *job);
GEN2_API const gen2_job_info *gen2_job_get_info(const gen2_job *job);

/* The value is text as a person types it, and is copied. A flag takes NULL, "true" or "false". An
 * option that may repeat is set once for each value. In its name, _ will do for -. */
GEN2_API gen2_status gen2_job_set(gen2_job *job, const char *name, const char *value,
                                  gen2_error *error);
GEN2_API gen2_status gen2_job_add_operand(gen2_job *job, const char *text, gen2_error *error);
/* The recording to read, in memory; the FILE operand then only names it. It must outlive the run.
 */
GEN2_API void gen2_job_set_input(gen2_job *job, const void *bytes, size_t size);

/* Each of the next three does the steps before it that are still to do. After the first, options
 * are fixed, and after one fails the job can only be destroyed. */

/* Whether the options go together. It opens nothing. */
GEN2_API gen2_status gen2_job_check(gen2_job *job, gen2_error *error);
/* Opens its radio or its input. It transmits nothing. */
GEN2_API gen2_status gen2_job_open(gen2_job *job, const gen2_job_observer *observer,
                                   gen2_error *error);
/* Once. GEN2_ERR_INPUT is a refusal; after GEN2_ERR_FAILED there is usually a summary too. */
GEN2_API gen2_status gen2_job_run(gen2_job *job, const gen2_job_observer *observer,
                                  gen2_error *error);
/* Ends the run cleanly, or prevents it. Safe in a signal handler and from any thread. */
GEN2_API void gen2_job_stop(gen2_job *job);

/* False if the job has opened no radio. Not while it runs. */
GEN2_API bool gen2_job_get_radio_status(const gen2_job *job, gen2_radio_status *status);
/* Likewise its link and its region, with the channels in the order of the hops. */
GEN2_API bool gen2_job_get_reader_config(const gen2_job *job, gen2_reader_config *config);

/* An event as the JSON object that jobs give, with no newline. Returns its length, as snprintf. */
GEN2_API size_t gen2_event_to_json(const gen2_event *event, char *text, size_t size);

GEN2_END_DECLS
#endif
