/* Chooses Q from a running estimate of how many tags are still unread.
 *
 * The example algorithm of Annex D redraws every tag's slot each few slots. This one keeps a frame
 * while its load stays near the best, and so sends few of the longer commands.
 */
#ifndef GEN2_MAC_READER_Q_CONTROL_H
#define GEN2_MAC_READER_Q_CONTROL_H

#include <gen2/base.h>

typedef enum gen2_slot_class {
    GEN2_SLOT_EMPTY,
    GEN2_SLOT_SINGLE,
    GEN2_SLOT_COLLIDED,
} gen2_slot_class;

typedef struct gen2_q_control {
    unsigned q;
    bool fixed;
    uint32_t slots_left; /* in this frame, after the present one */
    double best_load;    /* tags a slot that give the most reads a second */
    double load;         /* the estimate of this frame's tags a slot */
    double variance;     /* of the logarithm of that estimate */
    double passed_over;  /* tags that answered in this frame and were not read */
} gen2_q_control;

/* Opens a frame of 2^q slots, knowing nothing of the population. */
gen2_q_control gen2_q_control_begin(unsigned q, bool fixed, double best_load);
void gen2_q_control_observe(gen2_q_control *control, gen2_slot_class slot);
void gen2_q_control_tag_read(gen2_q_control *control);
double gen2_q_control_backlog(const gen2_q_control *control);

unsigned gen2_q_control_best(const gen2_q_control *control);
/* Whether the frame is used up, or a new one would do clearly better. */
bool gen2_q_control_wants_frame(const gen2_q_control *control);
void gen2_q_control_next_slot(gen2_q_control *control);
void gen2_q_control_next_frame(gen2_q_control *control, unsigned q);

#endif
