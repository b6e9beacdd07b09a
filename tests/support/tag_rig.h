/* One tag core, driven with bits written out by hand (as bits_from reads them). */
#ifndef GEN2_TESTS_TAG_RIG_H
#define GEN2_TESTS_TAG_RIG_H

#include "mac/tag_core.h"
#include "support/check.h"

#define RIG_EPC "x3074257BF7194E4000001A85"
#define RIG_QUERY "1000 0 00 0 00 10 0 0000" /* all tags, S2, A, Q = 0 */

typedef struct tag_rig {
    gen2_tag_core tag;
    gen2_tag_answer answer;
    gen2_reply reply; /* the answer decoded; of unknown type after silence */
    uint64_t now_us;
    uint16_t next_random; /* counts up */
    bool commit_fails;
    gen2_tag_memory committed;
} tag_rig;

/* RIG_EPC, and a TID whose serial number is 0A0B0C0D0E0F. */
gen2_tag_memory rig_memory(void);
/* Powers the tag up and takes it to a state: by RIG_QUERY, and by Access if secured needs it. */
void rig_start(tag_rig *rig, const gen2_tag_memory *memory, gen2_tag_state state);
/* From any powered state, by a Query in S0. */
void rig_get_handle(tag_rig *rig);
void rig_cut_power(tag_rig *rig, uint64_t for_us);

/* These return the answer's type. A whole frame, CRC included: */
gen2_frame_type rig_send_frame(tag_rig *rig, const gen2_bits *frame);
/* A command without RN16, handle and CRC, which are added: */
gen2_frame_type rig_send(tag_rig *rig, const char *command);
gen2_frame_type rig_send_as(tag_rig *rig, const char *command, uint16_t handle);
/* Req_RN, then the start of a command, a word under that cover code, and the rest: */
gen2_frame_type rig_send_covered(tag_rig *rig, const char *start, uint16_t word, const char *rest);

/* Sends a command and checks the data or the error in its reply. */
void rig_expect(tag_rig *rig, const char *command, const char *data);
void rig_expect_error(tag_rig *rig, const char *command, gen2_tag_error error);
void rig_expect_silence(tag_rig *rig, const char *command);
/* Checks the last answer up to its CRC, and that the CRC is right. */
void rig_assert_answer(const tag_rig *rig, const char *bits);

#endif
