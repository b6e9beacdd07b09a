/* The options of gen2 enroll, and the verb that makes new tags. */
#ifndef GEN2_JOBS_AUTH_ENROLL_H
#define GEN2_JOBS_AUTH_ENROLL_H

#include "jobs/auth/suite_options.h"
#include <gen2/backend.h>

typedef struct gen2_enroll_request {
    gen2_job *job;
    const char *database, *output, *directory, *tag_file;
    const char *const *labels;
    size_t label_count;
    uint64_t count; /* of tags numbered after each label; 0 is the label itself */
    gen2_bits epc;
    gen2_suite_choice suite;
    bool no_tag_file;
} gen2_enroll_request;

gen2_status gen2_enroll_check_creation(gen2_enroll_request *r);
/* If it fails or is stopped, it leaves no tag enrolled and no tag file. */
gen2_status gen2_enroll_create(const gen2_enroll_request *r, gen2_backend *backend,
                               gen2_error *error);

#endif
