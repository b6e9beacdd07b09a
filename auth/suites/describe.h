/* Says which step of a built-in suite a frame is, from what is on the air alone. */
#ifndef GEN2_AUTH_SUITES_DESCRIBE_H
#define GEN2_AUTH_SUITES_DESCRIBE_H

#include <gen2/event.h>

GEN2_BEGIN_DECLS

typedef struct gen2_step_description {
    const char *suite;
    const char *words; /* such as "step 1: the reader sends a random Query" */
    size_t field_count;
    struct {
        const char *key; /* snake_case */
        gen2_bits value;
    } fields[3];
} gen2_step_description;

/* Describes `command`, or with a `reply` the tag's answer to it. False for any frame that is no
 * such step. A SecureComm names no suite, so it is taken for the paper's
 * unless it has the shape of Ascon's. */
bool gen2_describe_step(const gen2_frame *command, const gen2_frame *reply,
                        gen2_step_description *description);

GEN2_END_DECLS
#endif
