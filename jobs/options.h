/* A job's table of options, which feeds --help, the man page, completion and every front end. */
#ifndef GEN2_JOBS_OPTIONS_H
#define GEN2_JOBS_OPTIONS_H

#include <gen2/job.h>

/* Each with the type of its target. */
typedef enum gen2_option_kind {
    GEN2_OPTION_FLAG,   /* bool */
    GEN2_OPTION_TEXT,   /* const char * */
    GEN2_OPTION_LIST,   /* gen2_text_list: the option may repeat */
    GEN2_OPTION_NUMBER, /* double; a placeholder of HZ, S, US, DB or M is its unit */
    GEN2_OPTION_COUNT,  /* uint64_t; it may be typed after the name's initial, as in S1 */
    GEN2_OPTION_HEX,    /* gen2_bits, whose limits are in bits */
    GEN2_OPTION_EPC,    /* the same, typed as hex or as a URI */
    GEN2_OPTION_CHOICE, /* int: the index among the placeholder's words, which are joined by | */
} gen2_option_kind;

typedef struct gen2_text_list {
    const char *items[64];
    size_t count;
} gen2_text_list;

typedef struct gen2_option {
    gen2_option_info info;
    gen2_option_kind kind;
    void *target;
    double min, max;
    bool inherited; /* by the jobs made on this one */
    bool given;
} gen2_option;

typedef struct gen2_options {
    gen2_option items[80];
    size_t count;
    bool inheritable; /* marks the options added while it is set */
    struct gen2_setting *first_setting, *last_setting;
} gen2_options;

void gen2_add_option(gen2_job *job, const char *name, gen2_option_kind kind, void *target,
                     const char *value, const char *help);
/* These refine the option last added. */
void gen2_limit_option(gen2_job *job, double min, double max);
void gen2_letter_option(gen2_job *job, char letter);
void gen2_add_number(gen2_job *job, const char *name, double *target, const char *value, double min,
                     double max, const char *help);

bool gen2_job_given(const gen2_job *job, const char *name);

/* Takes those of the host's options that the job has not set for itself. */
gen2_status gen2_inherit_options(gen2_job *job, gen2_error *error);
void gen2_options_release(gen2_options *options);

#endif
