/* The procedure that reads, writes, locks or kills a tag. */
#ifndef GEN2_MAC_READER_ACCESSOR_H
#define GEN2_MAC_READER_ACCESSOR_H

#include "mac/reader/procedure.h"
#include <gen2/access.h>

typedef enum gen2_access_stage {
    GEN2_STAGE_PASSWORD,
    GEN2_STAGE_OPERATION,
    GEN2_STAGE_VERIFICATION,
} gen2_access_stage;

typedef struct gen2_accessor {
    gen2_access access;
    gen2_access_stage stage;
    unsigned part;        /* password half, or word being written */
    gen2_frame_type sent; /* UNKNOWN before the first command */
    unsigned resends;
    uint16_t *words_written; /* over all visits to this tag; NULL if it cannot be recognised */
} gen2_accessor;

gen2_status gen2_accessor_init(gen2_accessor *accessor, const gen2_access *access,
                               gen2_error *error);
gen2_procedure gen2_accessor_procedure(gen2_accessor *accessor);

#endif
