/* The tags that hear one reader: their state machines, under the standard's timing.
 *
 * A command is decoded once for all. Only Query, QueryAdjust, Select and Challenge visit every tag;
 * the others reach just the tags in a dialogue, and those whose slot has come.
 */
#ifndef GEN2_BLOCKS_TAG_TAG_GROUP_H
#define GEN2_BLOCKS_TAG_TAG_GROUP_H

#include "blocks/tag/tag_timing.h"
#include "mac/tag/core.h"

GEN2_BEGIN_DECLS

typedef struct gen2_tag_reply {
    size_t tag;
    gen2_frame_type type;
    gen2_reply_timing timing;
    gen2_backscatter signal; /* its bits last only for the call */
    /* Still-working replies that come before it, and the first of them. A tolerant tag has none. */
    unsigned working_count;
    double working_period_s;
    gen2_backscatter working;
} gen2_tag_reply;

typedef struct gen2_tag_group_config {
    size_t count;
    double rate_hz;
    double extra_t1_s;
    /* Obey whatever decodes, and wait for the reader as long as the standard lets a tag. */
    bool tolerant;
    void *context;
    void (*on_reply)(void *context, const gen2_tag_reply *reply);
} gen2_tag_group_config;

/* What the tags made of a command. */
typedef struct gen2_tag_hearing {
    gen2_parse_result parsed;
    uint32_t violations; /* T2 among them if any tag that had replied found it early or late */
    gen2_command command;
} gen2_tag_hearing;

typedef struct gen2_tag_group gen2_tag_group;

gen2_tag_group *gen2_tag_group_create(const gen2_tag_group_config *config, gen2_error *error);
void gen2_tag_group_destroy(gen2_tag_group *group);
/* For each tag before any other use, and again to start it afresh. It has no power. */
void gen2_tag_group_place(gen2_tag_group *group, size_t tag, const gen2_tag_memory *memory,
                          gen2_tag_platform platform, gen2_tag_clock clock);

/* Does nothing to a tag that is already so. */
void gen2_tag_group_power(gen2_tag_group *group, size_t tag, bool on, double time_s);
bool gen2_tag_group_powered(const gen2_tag_group *group, size_t tag);
/* Calls on_reply for each tag that answers. The result lasts until the next command. */
const gen2_tag_hearing *gen2_tag_group_hear(gen2_tag_group *group, const gen2_pie_command *heard);
/* The tag's reply ends at another time than was scheduled. */
void gen2_tag_group_move_reply(gen2_tag_group *group, size_t tag, double end_s);

const gen2_tag_core *gen2_tag_group_core(const gen2_tag_group *group, size_t tag);

GEN2_END_DECLS
#endif
