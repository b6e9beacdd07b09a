/* One tag core, driven with bits written out by hand (as bits_from reads them). */
#ifndef GEN2_TESTS_CORE_RIG_H
#define GEN2_TESTS_CORE_RIG_H

#include "mac/tag/core.h"
#include "support/check.h"

#define CORE_EPC "x3074257BF7194E4000001A85"
#define CORE_QUERY "1000 0 00 0 00 10 0 0000" /* all tags, S2, A, Q = 0 */

typedef struct core_rig {
    gen2_tag_core tag;
    gen2_tag_answer answer;
    gen2_reply reply; /* the answer decoded; of unknown type after silence */
    uint64_t now_us;
    uint16_t next_random; /* counts up */
    bool commit_fails;
    gen2_tag_memory committed;
} core_rig;

/* CORE_EPC, and a TID whose serial number is 0A0B0C0D0E0F. */
gen2_tag_memory core_memory(void);
/* Powers the tag up and takes it to a state: by CORE_QUERY, and by Access if secured needs it. */
void core_start(core_rig *rig, const gen2_tag_memory *memory, gen2_tag_state state);
/* From any powered state, by a Query in S0. */
void core_get_handle(core_rig *rig);
void core_cut_power(core_rig *rig, uint64_t for_us);

/* These return the answer's type. A whole frame, CRC included: */
gen2_frame_type core_send_frame(core_rig *rig, const gen2_bits *frame);
/* A command without RN16, handle and CRC, which are added: */
gen2_frame_type core_send(core_rig *rig, const char *command);
gen2_frame_type core_send_as(core_rig *rig, const char *command, uint16_t handle);
/* Req_RN, then the start of a command, a word under that cover code, and the rest: */
gen2_frame_type core_send_covered(core_rig *rig, const char *start, uint16_t word,
                                  const char *rest);

/* Sends a command and checks the data or the error in its reply. */
void core_expect(core_rig *rig, const char *command, const char *data);
void core_expect_error(core_rig *rig, const char *command, gen2_tag_error error);
void core_expect_silence(core_rig *rig, const char *command);
/* Checks the last answer up to its CRC, and that the CRC is right. */
void core_assert_answer(const core_rig *rig, const char *bits);

#endif
