/* A tag's state machine, on bits alone. Freestanding: no heap, floats or operating system. */
#ifndef GEN2_MAC_TAG_CORE_H
#define GEN2_MAC_TAG_CORE_H

#include "mac/codec/reply.h"
#include "mac/tag/memory.h"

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

#define GEN2_S1_PERSISTENCE_US 2000000        /* from being set; the standard allows 0.5 to 5 s */
#define GEN2_UNPOWERED_PERSISTENCE_US 2000000 /* of S2, S3 and SL; the least allowed */
#define GEN2_RESPONSE_BUFFER_WORDS 40

/* What lasts while one reader holds the tag's handle. */
typedef struct gen2_tag_visit {
    uint16_t cover; /* the RN16 that covers the next Write, Kill or Access */
    bool has_cover;
    uint8_t half_of; /* Kill or Access once its first half has come, else GEN2_FRAME_UNKNOWN */
    uint16_t first_half;
    bool authenticated; /* the suite vouches for the reader */
} gen2_tag_visit;

/* The stored result of a security command. */
typedef struct gen2_response_buffer {
    bool full;      /* the C flag */
    bool immediate; /* it follows the EPC in the answer to ACK */
    uint16_t length;
    uint16_t words[GEN2_RESPONSE_BUFFER_WORDS];
} gen2_response_buffer;

typedef struct gen2_tag_core {
    gen2_tag_state state;
    uint16_t slot;
    uint16_t rn16;      /* the handle, in open and secured */
    uint8_t session, q; /* of the round */
    bool flags[5];      /* by Select's target: S0 to S3 are B, SL is asserted */
    bool truncating;    /* in this round */
    bool range_toggled;
    uint16_t truncate_at; /* the bit address where the last Select's mask ended, or 0 */
    bool suite_begun;     /* a Challenge or Authenticate has given the suite's state a meaning */
    uint64_t now_us, s1_set_us, power_lost_us, timeout_end_us;
    gen2_tag_platform platform;
    gen2_tag_visit visit;
    gen2_response_buffer buffer;
    gen2_suite_state suite_state;
    gen2_tag_memory memory;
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
/* Acts on a command that decoded with a good CRC, or as unknown. */
void gen2_tag_core_command(gen2_tag_core *tag, const gen2_command *command, uint64_t now_us,
                           gen2_tag_answer *answer);
void gen2_tag_core_t2_expired(gen2_tag_core *tag);
/* Whether Untraceable has the tag answer only from close by. */
bool gen2_tag_core_range_reduced(const gen2_tag_core *tag);

GEN2_END_DECLS
#endif
