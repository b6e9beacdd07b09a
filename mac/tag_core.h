/* A tag's state machine, on bits alone. Freestanding: no heap, floats or operating system. */
#ifndef GEN2_MAC_TAG_CORE_H
#define GEN2_MAC_TAG_CORE_H

#include "mac/reply.h"
#include "mac/tag_memory.h"

GEN2_BEGIN_DECLS

typedef enum gen2_tag_state {
    GEN2_STATE_OFF,
    GEN2_STATE_READY,
    GEN2_STATE_ARBITRATE,
    GEN2_STATE_REPLY,
    GEN2_STATE_ACKNOWLEDGED,
    GEN2_STATE_OPEN,
    GEN2_STATE_SECURED,
    GEN2_STATE_KILLED,
} gen2_tag_state;

/* What the core needs from the hardware, or the simulation, around it. */
typedef struct gen2_tag_platform {
    void *context;
    uint16_t (*random)(void *context);
    /* Makes changed memory last. On false the change is undone and the tag reports an error.
     * May be NULL. */
    bool (*commit)(void *context, const gen2_tag_memory *memory);
} gen2_tag_platform;

typedef struct gen2_tag_core {
    gen2_tag_state state;
    uint16_t slot;
    gen2_tag_memory memory;
    gen2_tag_platform platform;
} gen2_tag_core;

typedef struct gen2_tag_answer {
    gen2_reply_timing timing; /* NEVER when the tag stays silent */
    gen2_frame_type type;
    gen2_bits bits;
} gen2_tag_answer;

/* The tag starts without power. Times are microseconds on any clock that never goes back. */
void gen2_tag_core_init(gen2_tag_core *tag, const gen2_tag_memory *memory,
                        gen2_tag_platform platform);
void gen2_tag_core_power(gen2_tag_core *tag, bool on, uint64_t now_us);
/* Acts on a command that decoded with a good CRC. */
void gen2_tag_core_command(gen2_tag_core *tag, const gen2_command *command, uint64_t now_us,
                           gen2_tag_answer *answer);
void gen2_tag_core_t2_expired(gen2_tag_core *tag);

GEN2_END_DECLS
#endif
