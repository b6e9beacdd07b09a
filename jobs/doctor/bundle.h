/* One file to attach to a bug report: a SigMF archive, which is a tar file that `gen2 decode`
 * opens. Its members are gathered in a folder beside it. */
#ifndef GEN2_JOBS_DOCTOR_BUNDLE_H
#define GEN2_JOBS_DOCTOR_BUNDLE_H

#include <gen2/base.h>
#include <limits.h>
#include <stdio.h>

#define GEN2_BUNDLE_RECORDING "doctor"
#define GEN2_BUNDLE_TEXT "report.txt"
#define GEN2_BUNDLE_JSON "report.jsonl"

typedef struct gen2_bundle {
    char path[PATH_MAX], folder[PATH_MAX]; /* the folder is empty text unless it exists */
    char member[PATH_MAX];
} gen2_bundle;

/* Checks that NAME.sigmf can be made. Discard the bundle afterwards, even if this fails. */
gen2_status gen2_bundle_begin(gen2_bundle *bundle, const char *name, bool force, gen2_error *error);
/* Where to write one of the members above; valid until the next call. */
const char *gen2_bundle_member(gen2_bundle *bundle, const char *name);
gen2_status gen2_bundle_pack(gen2_bundle *bundle, gen2_error *error);
/* Removes the folder. */
void gen2_bundle_discard(gen2_bundle *bundle);

#endif
