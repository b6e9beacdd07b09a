#include "mac/reader/pace.h"

#include "mac/reader/operation.h"
#include "phy/timing.h"
#include <math.h>

enum {
    WORD = 16,
    COMMAND_BITS = 80, /* beside a payload, with the frame-sync */
    REPLY_BITS = 70,   /* of a delayed reply, with its long pilot */
};

/* The most time that is set aside for a change before it starts. The carrier rests for whatever
 * is left of the dwell, and a longer change is continued after the hop. */
#define LONGEST_RESERVE_S 0.7
#define RESERVE_OF_DWELL 0.7
#define PIECE_OF_DWELL (1 / 3.0) /* the rest is for finding the tag, and for its password */

uint32_t gen2_pace_longest_piece(const gen2_pace *pace, double bit_s)
{
    return (uint32_t)fmax(
        1, fmin(GEN2_LONGEST_COUNT, pace->dwell_s * PIECE_OF_DWELL / (WORD * bit_s)));
}

/* With its Req_RN, and the 20 ms of carrier that clause 6.3.1.6.2 owes the tag. */
static double change_s(const gen2_pace *pace, const gen2_command *command)
{
    double exchange_s =
        COMMAND_BITS * pace->reader_bit_s + REPLY_BITS * pace->tag_bit_s + pace->turn_s;
    unsigned exchanges = command->type == GEN2_FRAME_KILL ? 4 : 2;
    return exchanges * exchange_s + command->payload.length * pace->reader_bit_s +
           command->framing.reply_bits * pace->tag_bit_s + GEN2_SLOW_REPLY_S;
}

/* Every command keeps room for its 20 ms. Those before the last are counted at the slowest that a
 * Write has been seen to take: if this tag is slower still, it is found again after the hop. */
static double whole_write_s(const gen2_accessor *accessor, const gen2_command *command,
                            uint32_t words)
{
    double last_s = change_s(&accessor->pace, command);
    bool measured = command->type == GEN2_FRAME_WRITE && accessor->slowest_write_s > 0;
    double commands = ceil((double)accessor->tag.access.words / words);
    return (commands - 1) * (measured ? accessor->slowest_write_s : last_s) + last_s;
}

bool gen2_pace_has_room(gen2_accessor *accessor, const gen2_command *command, uint32_t words)
{
    gen2_access_tag *tag = &accessor->tag;
    double need_s = change_s(&accessor->pace, command);
    double most_s = fmin(LONGEST_RESERVE_S, RESERVE_OF_DWELL * accessor->pace.dwell_s);
    if (!tag->progress.paced && gen2_access_writes(&tag->access))
        need_s = fmax(need_s, fmin(most_s, whole_write_s(accessor, command, words)));
    bool fits = need_s <= accessor->room_s;
    tag->advances += !fits && !tag->progress.paced;
    tag->progress.paced = true;
    return fits;
}
